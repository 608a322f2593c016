#include "query/language/later_words.hpp"

#include <absl/container/flat_hash_set.h>
#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "query/language/analysis/bindings.hpp"
#include "query/language/analysis/pattern.hpp"
#include "query/language/analysis/shape.hpp"
#include "query/language/grammar/resolve.hpp"
#include "query/language/grammar/statement.hpp"
#include "query/language/tree/functions.hpp"
#include "query/language/tree/walk.hpp"

namespace associon::query::language {
namespace {

class LaterWords {
 public:
  LaterWords(const Script& script, std::string_view text, const Surroundings& surroundings, Reports& reports)
      : script_(script), text_(text), surroundings_(surroundings), reports_(reports) {}

  void settle(Statement& statement) {
    const auto* rule = std::get_if<Rule>(&statement.is);
    if (std::holds_alternative<Update>(statement.is) || (rule != nullptr && rule->is == Rule::Is::View))
      settle_opening(statement);
    for_each_root(statement, [&](Node& root, bool) { for_each_node_upwards(root, [&](Node& node) { settle(node); }); });
  }

 private:
  void settle(Node& node) {
    if (node.is != Is::Apply || node.parts[0].is != Is::Relation || !node.parts[0].bare) return;
    const std::string& name = node.parts[0].text;
    const std::size_t count = node.parts.size() - 1;
    const std::optional<Builtin> builtin = find_builtin(name);
    const bool is_function = builtin ? count >= builtin->min_operands && count <= builtin->max_operands
                                     : surroundings_.has_function && surroundings_.has_function(name, count);
    if (!is_function || std::ranges::count(node.parts, Is::Spread, &Node::is) > 0 || is_relation(name)) return;
    node.is = Is::Call;
    node.bare = true;
    node.text = name;
    node.parts.erase(node.parts.begin());
  }

  void settle_opening(Statement& statement) {
    const Cursor start(text_.substr(0, statement.place.end), statement.place.begin);
    if (start.next().is != Symbol::LeftParenthesis || !is_relation(start.spelling())) return;
    std::optional<Statement> older = read_as_before(start, statement.place);
    if (!older) return;
    if (!start.touches(Symbol::LeftParenthesis)) {
      reports_.push_back({Report::Level::Warning,
                          {statement.place.source, start->begin, start->end},
                          fmt::format("there is a relation named {}, so this looks a value up in it", start.spelling()),
                          fmt::format("if the keyword is meant, write `{} () and …`", start.spelling())});
    }
    statement = std::move(*older);
  }

  std::optional<Statement> read_as_before(Cursor cursor, Place place) const {
    try {
      Packer packer;
      Statement statement = resolve(read_statement(cursor, place.source, packer, {}, Words::Original), text_);
      const auto& implication = std::get<Implication>(statement.is);
      Reports refusals;
      check_implication_shape(implication, false, refusals);
      const bool valid = cursor->is == Symbol::EndOfText && refusals.empty() &&
                         bind_statement(implication.left, implication.right).refusals.empty();
      return valid ? std::optional(std::move(statement)) : std::nullopt;
    } catch (const SyntaxError&) {
      return std::nullopt;
    }
  }

  bool is_relation(std::string_view name) {
    if (!written_) find_written();
    return written_->contains(std::string(name)) || surroundings_.has_relation(name);
  }

  void find_written() {
    absl::flat_hash_set<std::string>& names = written_.emplace();
    const auto add_facts = [&](const Facts& facts) {
      for_each_relation(facts, [&](std::string_view name, std::size_t, Place) { names.emplace(name); });
    };
    for (const Item& item : script_.items) {
      if (const auto* facts = std::get_if<Facts>(&item)) add_facts(*facts);
      const auto* command = std::get_if<Command>(&item);
      if (const auto loaded = command != nullptr ? surroundings_.written_by(*command) : std::nullopt)
        names.insert(loaded->begin(), loaded->end());
    }
    for_each_statement(script_, [&](const Statement& statement) {
      if (const auto* facts = std::get_if<Facts>(&statement.is)) add_facts(*facts);
      if (const auto* declaration = std::get_if<Declaration>(&statement.is)) names.insert(declaration->name);
      for_each_root(statement, [&](const Node& root, bool is_right) {
        for (const Node& term : is_right ? conjuncts(root) : std::span<const Node>()) {
          if (term.is == Is::Term && term.parts[0].is == Is::Name) names.insert(term.parts[0].text);
        }
      });
    });
  }

  const Script& script_;
  std::string_view text_;
  const Surroundings& surroundings_;
  Reports& reports_;
  std::optional<absl::flat_hash_set<std::string>> written_;  // found when first needed
};

}  // namespace

void settle_later_words(Script& script, std::string_view text, const Surroundings& surroundings, Reports& reports) {
  LaterWords words(script, text, surroundings, reports);
  for_each_statement(script, [&](Statement& statement) { words.settle(statement); });
}

bool yields_to_relations(const Node& node) { return node.is == Is::Call && node.bare && !node.parts.empty(); }

void make_application(Node& call) {
  call.parts.insert(call.parts.begin(), {.is = Is::Relation, .bare = true, .place = call.place, .text = call.text});
  call.is = Is::Apply;
  call.bare = false;
  call.text.clear();
}

}  // namespace associon::query::language
