// The associon grammar, with the checks and the lowering. Nothing is run, since a script may write files.
#include <cstdlib>

#include "matcher/form/function.hpp"
#include "query/language/check.hpp"
#include "query/language/input.hpp"
#include "query/language/later_words.hpp"
#include "query/language/parse.hpp"
#include "query/language/request.hpp"

namespace associon::query::language {
namespace {

// It has the relations edge, date and view, and `pair` is declared.
class SmallCatalogue final : public Catalogue {
 public:
  const Declaration* declaration(std::string_view relation) const override {
    return relation == "pair" ? &pair_ : nullptr;
  }
  bool has_relation(std::string_view name) const override { return name == "edge" || name == "date" || name == "view"; }
  const matcher::Function& function(std::string_view) override { return *matcher::find_function("abs"); }
  storage::Id clock() override { return 0; }

 private:
  Declaration pair_{"pair", {{"left"}, {"right"}}};
};

// A stored declaration is its sentence.
void try_declaration(const Declaration& declaration) {
  Reports reports;
  const Script again = parse(declaration.sentence(), 1, reports);
  if (!reports.empty() ||
      std::get<Declaration>(std::get<Sentence>(again.items.at(0)).statements.at(0).is) != declaration)
    std::abort();
}

// A stored rule is its canonical text, which must therefore parse back to itself.
void try_rule(const Rule& rule, const Environment& environment) {
  lower(rule.implication, environment);
  const std::string text = canonical_text(rule.implication, environment);
  Reports reports;
  const Script again = parse((rule.is == Rule::Is::Trigger ? "trigger r: " : "rule r: ") + text + ".", 1, reports);
  if (!reports.empty()) std::abort();
  const Statement& statement = std::get<Sentence>(again.items.at(0)).statements.at(0);
  if (canonical_text(std::get<Rule>(statement.is).implication, environment) != text) std::abort();
}

void try_facts(const Facts& facts, storage::Dictionary& dictionary) {
  for_each_fact(facts, dictionary, [](storage::Id, storage::Row, storage::Place) {});
}

void try_statement(const Statement& statement, const Environment& environment) {
  try {
    if (const auto* facts = std::get_if<Facts>(&statement.is)) try_facts(*facts, environment.dictionary);
    if (const auto* implication = std::get_if<Implication>(&statement.is)) lower(*implication, environment);
    if (const auto* ask = std::get_if<Ask>(&statement.is)) lower_request(*ask, environment);
    if (const auto* update = std::get_if<Update>(&statement.is)) lower(update->implication, environment);
    if (const auto* declaration = std::get_if<Declaration>(&statement.is)) try_declaration(*declaration);
    if (const auto* print = std::get_if<Print>(&statement.is)) lower(print->value, environment);
    if (const auto* rule = std::get_if<Rule>(&statement.is)) try_rule(*rule, environment);
  } catch (const storage::Error&) {  // a refusal is a right answer
  }
}

void try_text(std::string_view text) {
  storage::Dictionary dictionary;
  InputState().feed(text);
  parse_value(text, dictionary);
  Reports reports;
  Script script = parse(text, 1, reports);
  SmallCatalogue catalogue;
  const Surroundings surroundings{.has_relation = [&](std::string_view name) { return catalogue.has_relation(name); },
                                  .relations = [] { return std::vector<std::string>{"edge"}; },
                                  .has_variable = [](std::string_view name) { return name == "v"; },
                                  .written_by = [](const Command&) { return std::vector<std::string>(); },
                                  .arities = [](std::string_view) { return std::set<std::size_t>{2}; },
                                  .declaration = [&](std::string_view name) { return catalogue.declaration(name); }};
  settle_later_words(script, text, surroundings, reports);
  check(script, surroundings, reports);
  for (const Report& report : reports) {
    if (report.place.begin > report.place.end || report.place.begin > text.size()) std::abort();
    if (report.level == Report::Level::Error) return;
  }
  const Variables variables{{"v", dictionary.name("value")}};
  for (const Item& item : script.items) {
    if (const auto* facts = std::get_if<Facts>(&item)) try_facts(*facts, dictionary);
    if (const auto* sentence = std::get_if<Sentence>(&item)) {
      for (const Statement& statement : sentence->statements)
        try_statement(statement, {dictionary, variables, text.size() % 2 == 0, &catalogue});
    }
  }
}

}  // namespace
}  // namespace associon::query::language

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  associon::query::language::try_text({reinterpret_cast<const char*>(data), size});
  return 0;
}
