#include "query/souffle/lower/part_indexes.hpp"

#include <absl/container/flat_hash_set.h>
#include <fmt/core.h>

#include <algorithm>

namespace associon::query::souffle {
namespace {

using matcher::Literal;
using matcher::Operand;
using matcher::Statement;
using matcher::Term;
using matcher::Unpack;

bool holds(const std::vector<Operand>& operands, Operand wanted) { return std::ranges::count(operands, wanted) > 0; }

// The first positive term that has the unknown.
const Term* source_of(Operand unknown, const std::vector<Literal>& literals) {
  for (const Literal& literal : literals) {
    const auto* term = std::get_if<Term>(&literal);
    if (term != nullptr && !term->negated && holds(term->components, unknown)) return term;
  }
  return nullptr;
}

// Whether a term other than its source gives one of its parts, directly or as a part of another tuple.
bool is_joined(const Unpack& unpack, const Term& source, const std::vector<Literal>& literals) {
  return std::ranges::any_of(literals, [&](const Literal& literal) {
    const auto* other = std::get_if<Unpack>(&literal);
    const Term* term =
        other != nullptr ? source_of(Operand::unknown(other->whole), literals) : std::get_if<Term>(&literal);
    if (term == nullptr || term == &source || term->negated || holds(term->components, Operand::unknown(unpack.whole)))
      return false;
    return std::ranges::any_of(unpack.parts, [&](Operand part) {
      return part.is_unknown() && holds(other != nullptr ? other->parts : term->components, part);
    });
  });
}

class Indexer {
 public:
  explicit Indexer(storage::Dictionary& dictionary) : dictionary_(dictionary) {}

  void rewrite(Statement& statement) {
    std::vector<Literal>& literals = statement.left.literals;
    std::vector<std::pair<Literal*, Term>> replacements;
    for (Literal& literal : literals) {
      const auto* unpack = std::get_if<Unpack>(&literal);
      const Term* source = unpack != nullptr ? source_of(Operand::unknown(unpack->whole), literals) : nullptr;
      if (source != nullptr && is_joined(*unpack, *source, literals))
        replacements.emplace_back(&literal, lookup(*unpack, *source));
    }
    for (auto& [literal, term] : replacements) *literal = std::move(term);
  }

  std::vector<Statement>& rules() { return rules_; }

 private:
  Term lookup(const Unpack& unpack, const Term& source) {
    const Operand whole = Operand::unknown(unpack.whole);
    const std::size_t column = std::ranges::find(source.components, whole) - source.components.begin();
    const storage::Id name = dictionary_.name(fmt::format("@{}.{}.parts", dictionary_.text(source.name.value), column));
    if (made_.emplace(name, unpack.parts.size()).second) add_rule(name, unpack.parts.size(), source, column);
    Term term{.name = Operand::constant(name), .components = unpack.parts, .place = source.place};
    term.components.push_back(whole);
    return term;
  }

  void add_rule(storage::Id name, matcher::Unknown parts, Term source, std::size_t column) {
    Statement& rule = rules_.emplace_back();
    rule.place = source.place;
    rule.text =
        fmt::format("the parts of the values in column {} of {}", column + 1, dictionary_.text(source.name.value));
    Term head{.name = Operand::constant(name), .place = source.place};
    for (matcher::Unknown unknown = 0; unknown <= parts; ++unknown) {
      rule.unknowns.push_back({unknown < parts ? fmt::format("part{}", unknown + 1) : "whole"});
      rule.order.push_back(unknown);
      head.components.push_back(Operand::unknown(unknown));
    }
    std::ranges::fill(source.components, Operand::any());
    source.components[column] = head.components.back();
    rule.left.literals.emplace_back(std::move(source));
    rule.left.literals.emplace_back(Unpack{parts, {head.components.begin(), head.components.end() - 1}});
    rule.right.push_back({std::move(head)});
  }

  storage::Dictionary& dictionary_;
  absl::flat_hash_set<std::pair<storage::Id, std::size_t>> made_;  // by name and number of parts
  std::vector<Statement> rules_;
};

}  // namespace

void index_joined_parts(matcher::Definition& definition, storage::Dictionary& dictionary) {
  Indexer indexer(dictionary);
  for (Statement& statement : definition.statements) {
    // The index is a round behind its relation, and a subsumption must not be.
    if (!statement.right.front().term.negated) indexer.rewrite(statement);
  }
  std::ranges::move(indexer.rules(), std::back_inserter(definition.statements));
}

}  // namespace associon::query::souffle
