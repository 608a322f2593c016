#include "matcher/maintain/premises.hpp"

#include <algorithm>

#include "matcher/boxes/search.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"

namespace associon::matcher {

// A derivation with an unknown for each `?` of a premise.
struct Premises::Rule {
  explicit Rule(const Derivation& own) : derivation(own), clause(own.clause) {}

  // False if the head does not match the row.
  bool bind(Row row) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (derivation.row[i].is_unknown()) bindings[derivation.row[i].value] = row[i];
    }
    return std::ranges::equal(derivation.row, row, [&](Operand column, Id id) { return value_of(column) == id; });
  }
  Id value_of(Operand column) const { return column.is_unknown() ? bindings[column.value] : column.value; }

  const Derivation& derivation;
  std::optional<Query> query;
  Clause clause;
  std::vector<std::size_t> slots;  // of the premises
  Bits wanted;
  std::optional<Search> search;  // made when first needed
  std::vector<Id> bindings;
  std::vector<Fact> premises;
};

Premises::Premises(Context& context, std::span<const Derivation> derivations) : context_(context) {
  for (const Derivation& derivation : derivations)
    rules_[derivation.target].push_back(std::make_unique<Rule>(derivation));
  for (auto& [target, rules] : rules_) {
    for (const auto& rule : rules) {
      for (std::size_t i = 0; i < rule->clause.slots.size(); ++i) {
        Slot& slot = rule->clause.slots[i];
        if (!rules_.contains(slot.relation)) continue;
        for (Operand& column : slot.columns) {
          if (!column.is_any()) continue;
          if (!rule->query) rule->clause.query = &rule->query.emplace(*rule->clause.query);
          column = Operand::unknown(add_unknown(*rule->query));
        }
        rule->slots.push_back(i);
        rule->wanted |= unknowns_of(slot.columns);
        rule->premises.emplace_back(*slot.relation, std::vector<Id>(slot.columns.size()));
      }
      rule->bindings.resize(rule->clause.query->unknowns.size());
    }
    std::ranges::stable_sort(rules, {}, [](const auto& rule) { return rule->slots.size(); });
  }
}

Premises::~Premises() = default;

void Premises::for_each(const Fact& fact, absl::FunctionRef<bool(std::span<const Fact>)> visit) {
  bool going = true;
  for (const auto& owner : rules_.at(fact.relation)) {
    Rule& rule = *owner;
    if (!going || !rule.bind(fact.row)) continue;
    if (rule.clause.slots.empty() && rule.clause.conditions.empty()) {
      going = visit({});
      continue;
    }
    if (!rule.search) rule.search.emplace(context_, rule.clause, unknowns_of(rule.derivation.row), rule.wanted);
    const auto report = [&] {
      for (std::size_t i = 0; i < rule.slots.size(); ++i) {
        std::ranges::transform(rule.clause.slots[rule.slots[i]].columns, rule.premises[i].row.begin(),
                               [&](Operand column) { return rule.value_of(column); });
      }
      going = visit(rule.premises);
      return going && !rule.slots.empty();
    };
    context_.complete([&] {
      if (going) rule.search->each(rule.bindings.data(), false, report);
    });
  }
}

void Premises::for_each_search(SearchVisitor visit) const {
  for (const auto& [target, rules] : rules_) {
    for (const auto& rule : rules) visit(rule->clause, unknowns_of(rule->derivation.row), operands_of(rule->wanted));
  }
}

}  // namespace associon::matcher
