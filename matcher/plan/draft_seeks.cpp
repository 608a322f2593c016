// The moves that use a condition to find values: searching an index by value, and solving an equation.
#include <algorithm>
#include <cmath>

#include "matcher/expression/primitive.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/costs.hpp"
#include "matcher/plan/draft.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

// Of the sums that define an unknown by others. Each may double its magnitude.
constexpr unsigned kDeepestSum = 6;

// Given that the values of a program with types are of those types.
bool may_fail_if_typed(const Literal& literal) {
  if (!can_fail(literal)) return false;
  bool fails = !is_formula(literal);
  for_each_expression(literal, [&](const Expression& node) {
    const Primitive operation = operation_of(primitive_of(node));
    const bool total = operation != Primitive::None
                           ? operation != Primitive::Divide && operation != Primitive::Remainder
                           : is_total(node.op);
    fails = fails || !total;
  });
  const auto* bind = std::get_if<Bind>(&literal);
  return fails || (bind != nullptr && bind->strict);
}

bool is_small_constant(const Expression& e) { return e.op == Op::Constant && storage::is_small(e.value); }

}  // namespace

// Seeking

void Drafter::add_seeks(const Draft& draft, std::vector<Draft>& out) {
  if (draft.changes_first || (conditions_.empty() && !goal_.extreme)) return;
  Bits open;
  Bits mentioned = goal_.extreme ? Bits::only(goal_.extreme->unknown) : Bits();
  for (std::uint32_t number = 0; number < conditions_.size(); ++number) {
    if (draft.done.has(static_cast<std::uint32_t>(slots_.size()) + number)) continue;
    open.add(number);
    mentioned |= conditions_[number].unknowns;
  }
  const bool first = draft.bound.empty() && !draft.lane;
  if (!goal_.extreme && !mentioned.meets(draft.bound) && !first) return;
  std::vector<std::uint32_t> tied;
  (mentioned - draft.bound).for_each([&](Unknown unknown) {
    tied.insert(tied.end(), slots_of_[unknown].begin(), slots_of_[unknown].end());
  });
  std::ranges::sort(tied);
  tied.erase(std::unique(tied.begin(), tied.end()), tied.end());
  for (const std::uint32_t number : tied) {
    const SlotInfo& slot = slots_[number];
    if (draft.done.has(number) || slot.negated || (draft.lane && slot.unknowns.has(draft.lane->unknown))) continue;
    // A search made before the lane is visited could not go by the conditions that tie the slot to it.
    const auto waits_for_lane = [&](const ConditionInfo& condition) {
      return condition.unknowns.has(draft.lane->unknown) && condition.unknowns.meets(slot.unknowns - draft.bound);
    };
    if (draft.lane && std::ranges::any_of(conditions_, waits_for_lane)) continue;
    const double rows = matches(draft, slot, bound_columns(draft, slot));
    if (rows <= (first ? tuning.fewest_rows_in_shared_index : tuning.fewest_rows_sought) || (first && slot.transient))
      continue;
    const auto [found, fresh] = seeks_.try_emplace({number, draft.bound & (mentioned | slot.unknowns), open});
    if (fresh) {
      for (Seek& made : find_seeks(context_.dictionary(), clause_, slot, draft.bound, open, goal_.extreme)) {
        for (Seek::Way& way : made.ways) way.demand = ValueIndex::demand(*slot.relation, way.shape);
        if (made.fixed && made.ways.front().demand.value_or(tuning.requests_before_shared_index) <
                              tuning.requests_before_shared_index)
          continue;
        found->second.push_back(std::make_shared<Seek>(std::move(made)));
      }
    }
    for (const std::shared_ptr<Seek>& way : found->second) {
      // Rows that are never reached must not hide a failure.
      bool safe = true;
      (open - way->conditions).for_each([&](std::uint32_t other) {
        safe = safe && !may_fail_if_typed(*conditions_[other].literal);
      });
      if (way->by_extreme && !safe) continue;
      seek(out.emplace_back(draft), number, way, rows);
      settle(out.back());
    }
  }
}

void Drafter::seek(Draft& draft, std::uint32_t slot_number, const std::shared_ptr<Seek>& search, double rows) {
  const SlotInfo& slot = slots_[slot_number];
  Relation& relation = *slot.relation;
  const Bits& columns = search->ways.front().shape.columns;
  Step step{.does = Step::Does::Seek, .index = slot_number, .access = {&relation}, .seek = search};
  columns.for_each([&](std::uint32_t column) {
    const Operand operand = slot.columns[column];
    if (operand.is_any()) return;
    const bool known = operand.is_constant() || draft.bound.has(operand.value) || step.binds.has(operand.value);
    step.access.takes.push_back({column, register_of(operand), known});
    if (!known) step.binds.add(operand.value);
  });
  const auto size = static_cast<double>(relation.size());
  const double entries = std::max(1.0, rows / relation.sharing(columns));
  double found = 0;
  const double runs = slot.transient ? 1 : runs_;
  draft.cost += costs::fetch(relation, {}, 1) / runs;
  // If it only has to show that there is a solution, that too ends with the first.
  const bool stops = search->by_extreme || (search->covers && output_.within(draft.bound) &&
                                            (positive_slots_ - draft.done) == Bits::only(slot_number));
  for (const Seek::Way& way : search->ways) {
    const double proposed = std::min(entries, way.factor * std::pow(entries, search->fixed ? 0.5 : way.exponent));
    found += stops ? std::min(proposed, 2.0) : proposed;
    const auto computed = static_cast<double>(way.shape.keys.size() - way.shape.paths);
    draft.cost += draft.bindings * costs::seek(size, way.keys.size() + way.limits.size());
    if (way.demand) draft.cost += costs::sort(size, computed) / (runs + *way.demand);
  }
  const Bits binds = step.binds;
  append(draft, std::move(step));
  draft.bindings *= found;
  draft.cost += draft.bindings * costs::kStep;
  if (search->covers) draft.done.add(slot_number);
  draft.repeats = draft.repeats || search->repeats;
  draft.sought |= search->conditions;
  columns.for_each([&](std::uint32_t column) {
    const Operand operand = slot.columns[column];
    if (!operand.is_unknown() || !binds.has(operand.value)) return;
    const double values = std::min(std::max(1.0, draft.bindings), relation.distinct(Bits::only(column)));
    draft.spread[operand.value] = {static_cast<float>(values), static_cast<float>(draft.bindings)};
  });
}

// Solving

// Whether the value is an integer wherever the clause is tried: any if it is `typed`, and otherwise a small one.
bool Drafter::is_integer(const Expression& value, bool typed, unsigned depth) {
  if (depth > kDeepestSum) return false;
  const Primitive primitive = primitive_of(value);
  if (value.op == Op::Add || value.op == Op::Subtract || primitive == Primitive::Add ||
      primitive == Primitive::Subtract)
    return is_integer(value.operands[0], typed, depth + 1) && is_integer(value.operands[1], typed, depth + 1);
  if (primitive == Primitive::Int32) return true;
  if (value.op != Op::Variable) return is_small_constant(value);
  for (const bool transient : {false, true}) {
    for (const SlotInfo& slot : slots_) {
      if (slot.negated || slot.transient != transient || !slot.unknowns.has(value.value)) continue;
      if (typed) return true;
      const std::pair column(slot.relation,
                             static_cast<std::uint32_t>(std::ranges::find(slot.columns, Operand::unknown(value.value)) -
                                                        slot.columns.begin()));
      if (values_in(*column.first, column.second) == Values::Any) continue;
      if (std::ranges::count(integer_columns_, column) == 0) integer_columns_.push_back(column);
      return true;
    }
  }
  return std::ranges::any_of(conditions_, [&](const ConditionInfo& condition) {
    if (const auto* bind = std::get_if<Bind>(condition.literal))
      return bind->unknown == value.value && is_integer(bind->value, typed, depth + 1);
    const auto* member = std::get_if<Member>(condition.literal);
    return member != nullptr && member->unknown == value.value &&
           (member->collection.op == Op::Range || primitive_of(member->collection) == Primitive::Range) &&
           std::ranges::all_of(member->collection.operands,
                               [&](const Expression& end) { return is_integer(end, typed, depth + 1); });
  });
}

bool Drafter::can_solve(std::uint32_t condition, Unknown unknown) {
  const auto [known, fresh] = solvable_.try_emplace({condition, unknown}, false);
  const Literal& literal = *conditions_[condition].literal;
  if (!fresh || !is_formula(literal)) return known->second;
  const std::optional<Solved> solved = solve_for(unknown, literal);
  return known->second = solved && is_integer(Expression::of(Operand::unknown(unknown)), solved->wraps, 0) &&
                         std::ranges::all_of(solved->layers, [&](const Layer& layer) {
                           return solved->wraps || layer.operand == nullptr || is_integer(*layer.operand, false, 0);
                         });
}

bool Drafter::solve_one(Draft& draft) {
  for (std::uint32_t number = 0; number < conditions_.size(); ++number) {
    if (draft.done.has(static_cast<std::uint32_t>(slots_.size()) + number)) continue;
    const Bits missing = conditions_[number].unknowns - draft.bound;
    if (missing.count() != 1 || (draft.lane && missing.has(draft.lane->unknown))) continue;
    Unknown unknown = 0;
    missing.for_each([&](Unknown only) { unknown = only; });
    if (!can_solve(number, unknown)) continue;
    evaluate(draft, number, missing, unknown);
    return true;
  }
  return false;
}

}  // namespace associon::matcher
