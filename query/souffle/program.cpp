#include "query/souffle/program.hpp"

#include <algorithm>

#include "query/souffle/check/rules.hpp"
#include "query/souffle/io/channel.hpp"
#include "query/souffle/lower/definition.hpp"
#include "query/souffle/syntax/components.hpp"
#include "query/souffle/syntax/grammar.hpp"
#include "query/souffle/syntax/preprocess.hpp"

namespace associon::query::souffle {
namespace {

bool has_error(const Reports& reports) {
  return std::ranges::any_of(reports, [](const Report& report) { return report.level == Report::Level::Error; });
}

std::optional<Program> compile(const std::string& text, std::uint32_t source, const std::string& name,
                               storage::Dictionary& dictionary, Reports& reports, const storage::Guard& guard) {
  std::vector<Node> items = instantiate_components(parse(text, source, guard), guard);
  auto schema = std::make_shared<Schema>(items, reports);
  if (has_error(reports)) return std::nullopt;
  check_ports(*schema, reports);
  const std::vector<Node> rules = prepare_rules(std::move(items), *schema, reports, guard);
  auto definition =
      std::make_shared<matcher::Definition>(lower_program(rules, *schema, text, dictionary, reports, guard));
  if (has_error(reports)) return std::nullopt;

  definition->name = name;
  Program program{std::move(definition), text, {}, schema};
  for (const Relation& relation : schema->relations) {
    if (!relation.inlined) program.relations.push_back({dictionary.name(relation.name), relation.arity()});
  }
  return program;
}

// In the order of the text, and once although a component has many instances or a rule many pieces.
void tidy(Reports& reports) {
  const auto key = [](const Report& report) { return std::tie(report.place.begin, report.message); };
  std::ranges::sort(reports, {}, key);
  const auto same = [&](const Report& a, const Report& b) { return key(a) == key(b); };
  reports.erase(std::unique(reports.begin(), reports.end(), same), reports.end());
}

}  // namespace

std::optional<Program> compile_file(const std::filesystem::path& file, const std::string& name, Sources& sources,
                                    storage::Dictionary& dictionary, Reports& reports, const storage::Guard& guard) {
  return compile_text(preprocess(file, guard), name, sources, dictionary, reports, guard);
}

std::optional<Program> compile_text(Source source, const std::string& name, Sources& sources,
                                    storage::Dictionary& dictionary, Reports& reports, const storage::Guard& guard) {
  const std::uint32_t number = sources.add(std::move(source));
  Reports found;
  std::optional<Program> program;
  reporting(found, [&] { program = compile(sources.at(number).text, number, name, dictionary, found, guard); });
  tidy(found);
  std::ranges::move(found, std::back_inserter(reports));
  return program;
}

}  // namespace associon::query::souffle
