#include "query/souffle/program.hpp"

#include <algorithm>

#include "query/souffle/check/dependencies.hpp"
#include "query/souffle/check/rules.hpp"
#include "query/souffle/io/channel.hpp"
#include "query/souffle/lower/definition.hpp"
#include "query/souffle/syntax/components.hpp"
#include "query/souffle/syntax/deltas.hpp"
#include "query/souffle/syntax/grammar.hpp"

namespace associon::query::souffle {
namespace {

bool has_error(const Reports& reports) {
  return std::ranges::any_of(reports, [](const Report& report) { return report.level == Report::Level::Error; });
}

// In the order of the text, and once although a component has many instances or a rule many pieces.
void tidy(Reports& reports) {
  const auto key = [](const Report& report) { return std::tie(report.place.begin, report.message); };
  std::ranges::sort(reports, {}, key);
  const auto same = [&](const Report& a, const Report& b) { return key(a) == key(b); };
  reports.erase(std::unique(reports.begin(), reports.end(), same), reports.end());
}

// Whether `work` neither throws nor reports an error.
template <class Work>
bool passes(Reports& reports, const Work& work) {
  Reports found;
  reporting(found, [&] { work(found); });
  tidy(found);
  const bool passed = !has_error(found);
  std::ranges::move(found, std::back_inserter(reports));
  return passed;
}

}  // namespace

std::optional<Checked> check(Source source, Sources& sources, Reports& reports, const storage::Guard& guard,
                             bool outputs_only) {
  Checked checked{sources.add(std::move(source))};
  const bool passed = passes(reports, [&](Reports& found) {
    std::vector<Node> items =
        instantiate_components(parse(sources.at(checked.source).text, checked.source, guard), guard);
    expand_deltas(items);
    const auto schema = std::make_shared<Schema>(items, found);
    if (has_error(found)) return;
    check_ports(*schema, found);
    std::vector<Node> rules = prepare_rules(std::move(items), *schema, found, guard);
    if (outputs_only) drop_idle_rules(*schema, rules);
    checked.schema = schema;
    checked.rules = std::make_shared<const std::vector<Node>>(std::move(rules));
  });
  return passed ? std::optional(checked) : std::nullopt;
}

std::optional<Program> lower(const Checked& checked, const std::string& name, const Sources& sources,
                             std::shared_ptr<Linkage> linkage, Reports& reports, const storage::Guard& guard) {
  storage::Dictionary& dictionary = linkage->dictionary();
  const auto definition = std::make_shared<matcher::Definition>();
  Program program{checked.schema, std::move(linkage), definition, sources.at(checked.source).text};
  const bool passed = passes(reports, [&](Reports& found) {
    *definition =
        lower_program(*checked.rules, *checked.schema, program.text, dictionary, *program.linkage, found, guard);
  });
  if (!passed) return std::nullopt;
  definition->name = name;
  for (const Relation& relation : checked.schema->relations) {
    if (!relation.inlined) program.relations.push_back({dictionary.name(relation.name), relation.arity()});
  }
  return program;
}

std::optional<Program> compile_text(Source source, const std::string& name, Sources& sources,
                                    storage::Dictionary& dictionary, Reports& reports, const storage::Guard& guard,
                                    const Externals& externals) {
  const std::optional<Checked> checked = check(std::move(source), sources, reports, guard);
  if (!checked) return std::nullopt;
  return lower(*checked, name, sources, std::make_shared<Linkage>(dictionary, externals, checked->schema->word_size),
               reports, guard);
}

}  // namespace associon::query::souffle
