#include "matcher/plan/draft.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "matcher/expression/primitive.hpp"
#include "matcher/form/limit.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/costs.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

constexpr std::size_t kSlotsTried = 12;
// Of a long clause, only the first few slots that have been reached.
constexpr std::size_t kSlotsPriced = 8;

bool is_generator(const Literal& literal) {
  return std::holds_alternative<Member>(literal) || std::holds_alternative<Either>(literal);
}

bool may_repeat(const Literal& literal) {
  const auto* member = std::get_if<Member>(&literal);
  return member != nullptr && member->collection.op != Op::Range;
}

double share_that_passes(const Literal& literal) {
  const auto* test = std::get_if<Test>(&literal);
  if (test != nullptr && test->condition.op == Op::NotEqual) return 0.95;
  return std::holds_alternative<Bind>(literal) ? 0.2 : 0.5;
}

}  // namespace

Drafter::Drafter(Context& context, const Clause& clause, const Goal& goal, double runs, const Corrections& corrections)
    : context_(context),
      clause_(clause),
      goal_(goal),
      runs_(runs),
      corrections_(corrections),
      output_(unknowns_of(goal.output)) {
  for (const Slot& slot : clause.slots) slots_.push_back({slot, unknowns_of(slot.columns), slots_.size()});
  for (SlotInfo& slot : slots_) {
    absl::InlinedVector<Id, 4> values;
    for (std::uint32_t column = 0; column < slot.columns.size(); ++column) {
      if (!slot.columns[column].is_constant()) continue;
      slot.constants.add(column);
      values.push_back(slot.columns[column].value);
    }
    if (slot.transient) routed_ += static_cast<double>(slot.relation->size());
    if (!values.empty()) slot.with_constants = slot.relation->rows_with(slot.constants, values);
  }
  for (const Literal* literal : clause.conditions) {
    const auto* bind = std::get_if<Bind>(literal);
    const bool pure = is_pure(*literal);
    conditions_.push_back(
        {literal, unknowns_of(*literal), reads_relations(*literal), !pure || (bind != nullptr && bind->strict), pure});
    for_each_expression(*literal, [&](const Expression& node) {
      conditions_.back().foreign |= node.function != nullptr && node.function->state != nullptr;
    });
  }
  hide_lone_unknowns();
  slots_of_.resize(clause.query->unknowns.size());
  for (std::uint32_t number = 0; number < slots_.size(); ++number) {
    slots_[number].unknowns.for_each([&](Unknown unknown) { slots_of_[unknown].push_back(number); });
    if (!slots_[number].negated) positive_slots_.add(number);
  }
}

// An unknown that occurs in one place is a `?` there.
void Drafter::hide_lone_unknowns() {
  Bits seen = goal_.given;
  Bits joined = seen;
  const auto see = [&](Unknown unknown) { (seen.has(unknown) ? joined : seen).add(unknown); };
  for (const ConditionInfo& condition : conditions_) condition.unknowns.for_each(see);
  for (const SlotInfo& slot : slots_) {
    for (const Operand column : slot.columns) {
      if (column.is_unknown()) see(column.value);
    }
  }
  const Bits shared = joined | output_;
  for (ConditionInfo& condition : conditions_) {
    if (std::holds_alternative<Either>(*condition.literal)) condition.unknowns = condition.unknowns & shared;
    // A value that only the output needs is computed for solutions alone.
    const auto* bind = std::get_if<Bind>(condition.literal);
    condition.late = condition.late || (bind != nullptr && !joined.has(bind->unknown) && !is_plain(bind->value));
    const auto* unpack = std::get_if<Unpack>(condition.literal);
    condition.late = condition.late || (unpack != nullptr && !joined.has(unpack->whole));
  }
  for (SlotInfo& slot : slots_) {
    for (Operand& column : slot.columns) {
      if (!slot.negated && column.is_unknown() && !shared.has(column.value)) column = Operand::any();
    }
    slot.unknowns = unknowns_of(slot.columns);
  }
}

bool Drafter::is_long() const { return slots_.size() > tuning.long_clause; }

Register Drafter::register_of(Operand operand) {
  if (operand.is_unknown()) return operand.value;
  const auto next = static_cast<Register>(clause_.query->unknowns.size() + constants_.size());
  const auto [found, fresh] = constant_registers_.try_emplace(operand.value, next);
  if (fresh) constants_.push_back(operand.value);
  return found->second;
}

void Drafter::append(Draft& draft, Step step) {
  step.bound = draft.bound;
  step.bindings = draft.bindings;
  draft.bound |= step.binds;
  draft.cost += draft.bindings * costs::kStep;
  draft.last = std::make_shared<const Draft::Link>(Draft::Link{std::move(step), std::move(draft.last)});
}

Bits Drafter::needed(const Bits& done) const {
  Bits unknowns = output_;
  for (std::uint32_t part = 0; part < parts(); ++part) {
    if (!done.has(part))
      unknowns |= part < slots_.size() ? slots_[part].unknowns : conditions_[part - slots_.size()].unknowns;
  }
  return unknowns;
}

bool Drafter::is_needed(Unknown unknown, const Bits& done) const {
  if (output_.has(unknown) ||
      std::ranges::any_of(slots_of_[unknown], [&](std::uint32_t slot) { return !done.has(slot); }))
    return true;
  for (std::uint32_t number = 0; number < conditions_.size(); ++number) {
    if (conditions_[number].unknowns.has(unknown) && !done.has(static_cast<std::uint32_t>(slots_.size()) + number))
      return true;
  }
  return false;
}

Draft Drafter::start(bool changes_first) {
  Draft draft{.bound = goal_.given, .spread = std::vector<Draft::Spread>(clause_.query->unknowns.size())};
  draft.unsettled = Bits::below(static_cast<std::uint32_t>(slots_.size()));
  settle(draft);
  for (std::uint32_t number = 0; number < slots_.size() && changes_first; ++number) {
    draft.changes_first = draft.changes_first || (slots_[number].transient && !draft.done.has(number));
  }
  return draft;
}

// Conditions

// What the condition would bind, if it can be evaluated now.
std::optional<Bits> Drafter::ready(const Draft& draft, const ConditionInfo& condition) const {
  const Bits missing = condition.unknowns - draft.bound;
  if (draft.lane && missing.has(draft.lane->unknown)) return std::nullopt;
  const Literal& literal = *condition.literal;
  const bool binds_several = std::holds_alternative<Either>(literal) || std::holds_alternative<Unpack>(literal);
  if (missing.count() > 1 && !binds_several) return std::nullopt;
  Bits bound = draft.bound;
  if (!missing.empty() && (!try_bind(literal, bound) || !missing.within(bound))) return std::nullopt;
  return missing;
}

// How many values a generator gives for one binding. A collection's size is not known, so it yields to any small slot.
double Drafter::generated(const Draft& draft, const Literal& literal) const {
  const auto* either = std::get_if<Either>(&literal);
  if (either == nullptr) {
    const Expression& collection = std::get<Member>(literal).collection;
    const auto is_small = [](const Expression& end) { return end.op == Op::Constant && storage::is_small(end.value); };
    const bool counted = (collection.op == Op::Range || primitive_of(collection) == Primitive::Range) &&
                         collection.operands.size() == 2 && std::ranges::all_of(collection.operands, is_small);
    // A range between values that do not belong together can be of any length, so joins that may reject them go first.
    const bool ranges = collection.op == Op::Range || primitive_of(collection) == Primitive::Range;
    if (!counted) return ranges && slots_of_[std::get<Member>(literal).unknown].empty() ? 10'000 : 100;
    const double from = storage::small_value(collection.operands[0].value);
    return std::max(1.0, std::abs(storage::small_value(collection.operands[1].value) - from));
  }
  double total = 0;
  for (const Body& branch : either->branches) {
    double fewest = 0;
    for (const Slot& slot : make_clause(context_, *clause_.query, branch).slots) {
      const SlotInfo info{slot};
      const double rows = matches(draft, info, bound_columns(draft, info));
      if (!slot.negated && (fewest == 0 || rows < fewest)) fewest = rows;
    }
    total += std::max(1.0, fewest);
  }
  return total;
}

void Drafter::evaluate(Draft& draft, std::uint32_t number, const Bits& binds, std::optional<Unknown> solved) {
  const ConditionInfo& condition = conditions_[number];
  append(draft, {.does = Step::Does::Condition, .index = number, .solved = solved, .binds = binds});
  draft.done.add(static_cast<std::uint32_t>(slots_.size()) + number);
  double values = 1;
  (condition.unknowns - binds).for_each([&](Unknown input) { values *= draft.spread[input].values; });
  const double outcomes = binds.empty() ? (draft.sought.has(number) ? 1 : share_that_passes(*condition.literal))
                          : is_generator(*condition.literal) ? generated(draft, *condition.literal)
                                                             : 1;
  const double each = condition.reads || condition.foreign ? costs::kInnerBody : costs::kCondition;
  draft.cost += draft.bindings * each * std::max(1.0, outcomes);
  draft.bindings *= outcomes;
  draft.repeats = draft.repeats || (!binds.empty() && may_repeat(*condition.literal));
  binds.for_each([&](Unknown unknown) {
    draft.spread[unknown] = {static_cast<float>(std::clamp(values * outcomes, 1.0, std::max(1.0, draft.bindings))),
                             static_cast<float>(draft.bindings)};
  });
}

// Does everything that cannot multiply the bindings, cheapest first.
void Drafter::settle(Draft& draft, bool last_chance) {
  const auto first_condition = static_cast<std::uint32_t>(slots_.size());
  const auto try_conditions = [&](auto&& wanted) {
    for (std::uint32_t number = 0; number < conditions_.size(); ++number) {
      const ConditionInfo& condition = conditions_[number];
      if (draft.done.has(first_condition + number) || !wanted(condition)) continue;
      const std::optional<Bits> binds = ready(draft, condition);
      if (!binds || (!binds->empty() && is_generator(*condition.literal))) continue;
      evaluate(draft, number, *binds);
      if (!binds->empty()) return true;
    }
    return false;
  };
  for (;;) {
    if (try_conditions(
            [](const ConditionInfo& condition) { return !condition.reads && !condition.late && !condition.foreign; }))
      continue;
    if (solve_one(draft)) continue;
    Bits touched = std::exchange(draft.unsettled, {});
    (draft.bound - draft.settled).for_each([&](Unknown unknown) {
      for (const std::uint32_t number : slots_of_[unknown]) touched.add(number);
    });
    draft.settled = draft.bound;
    (touched - draft.done).for_each([&](std::uint32_t number) {
      if (slots_[number].unknowns.within(draft.bound)) probe(draft, number);
      if (slots_[number].unknowns.meets(draft.bound)) draft.frontier.add(number);
    });
    const bool slots_left = !positive_slots_.within(draft.done);
    if (try_conditions([](const ConditionInfo& condition) { return !condition.late; })) continue;
    if (slots_left && !last_chance) return;
    if (!try_conditions([&](const ConditionInfo& condition) { return condition.pure || !draft.lane; })) return;
  }
}

// Axes

// As far as can be told without reading from the disk.
bool Drafter::has_only_naturals(Unknown unknown) const {
  return std::ranges::all_of(slots_, [&](const SlotInfo& slot) {
    const auto column = std::ranges::find(slot.columns, Operand::unknown(unknown));
    return slot.negated || column == slot.columns.end() || slot.relation->partial() ||
           values_in(*slot.relation, column - slot.columns.begin()) == Values::Naturals;
  });
}

void Drafter::filter_lane(Draft& draft, Step& axis) {
  Bits known = draft.bound;
  known.add(axis.axis);
  const double members = draft.lane->members;
  bool above = false;
  bool below = false;
  for (std::uint32_t number = 0; number < conditions_.size(); ++number) {
    const ConditionInfo& condition = conditions_[number];
    const auto* test = std::get_if<Test>(condition.literal);
    const auto part = static_cast<std::uint32_t>(slots_.size()) + number;
    if (test == nullptr || draft.done.has(part) || condition.reads || condition.late || condition.foreign ||
        !condition.unknowns.has(axis.axis) || !condition.unknowns.within(known))
      continue;
    Filter filter{number};
    if (const std::optional<Limit> limit = limit_on(axis.axis, *condition.literal)) {
      if (is_plain(*limit->value)) {
        filter = {number, limit->op, register_of(operand_of(*limit->value))};
      } else if (limit->op != Op::NotEqual) {
        filter = {number, limit->op, 0, limit->value};
      }
      above = above || (limit->is_lower() && limit->value->op != Op::Constant);
      below = below || (limit->is_upper() && limit->value->op != Op::Constant);
    }
    axis.filters.push_back(filter);
    draft.done.add(part);
    // Images are in the order of their ids, which is that of the values only for natural numbers.
    const bool each =
        filter.op == Op::Call || (filter.op != Op::NotEqual && members > 32 && !has_only_naturals(axis.axis));
    draft.cost += draft.bindings * 10 + (each ? draft.rows() * costs::kCondition / 2 : 0);
    draft.lane->members *= share_that_passes(*condition.literal);
  }
  // A window that moves with the binding is mostly narrow.
  if (above && below) draft.lane->members = std::min(draft.lane->members, std::sqrt(members));
}

void Drafter::add_axis(Draft& draft, Step::Use use) {
  Step axis{.does = Step::Does::Axis, .use = use, .axis = draft.lane->unknown, .slots = draft.lane->slots};
  axis.binds.add(axis.axis);

  join_lane(draft, axis, use == Step::Use::Emit);
  if (use == Step::Use::Each) narrow_lane(draft, axis);
  filter_lane(draft, axis);
  axis.fan_out = draft.lane->members;
  if (use == Step::Use::Each && !is_needed(axis.axis, draft.done)) axis.use = use = Step::Use::Any;
  const Unknown unknown = axis.axis;
  append(draft, std::move(axis));
  if (use == Step::Use::Emit) return;
  draft.bindings *= use == Step::Use::Any ? std::min(1.0, draft.lane->members) : draft.lane->members;
  draft.spread[unknown].bindings = static_cast<float>(draft.bindings);
  draft.cost += use == Step::Use::Each ? draft.bindings * costs::kStep : 0;
  draft.lane.reset();
}

Draft Drafter::visit_lane(Draft draft) {
  add_axis(draft, Step::Use::Each);
  settle(draft);
  return draft;
}

void Drafter::extend(const Draft& draft, std::vector<Draft>& out) {
  Bits reached = draft.bound;
  Bits connected = draft.frontier;
  if (draft.lane) {
    reached.add(draft.lane->unknown);
    for (const std::uint32_t number : slots_of_[draft.lane->unknown]) connected.add(number);
  }
  // Only the slots with the fewest matches are tried, and of those that share no unknown, only small ones.
  struct Candidate {
    bool apart;
    double matches;
    std::uint32_t number;
    bool operator<(const Candidate& other) const {
      return std::tie(apart, matches, number) < std::tie(other.apart, other.matches, other.number);
    }
  };
  absl::InlinedVector<Candidate, kSlotsTried> candidates;
  for (const bool apart : {false, true}) {
    const bool any_connected = !candidates.empty();
    if (any_connected && slots_.size() > kSlotsTried) break;
    ((apart ? positive_slots_ : connected) - draft.done).for_each([&](std::uint32_t number) {
      const SlotInfo& slot = slots_[number];
      if (slot.negated || slot.unknowns.meets(reached) == apart || (draft.changes_first && !slot.transient)) return;
      if (!apart && candidates.size() >= (is_long() ? kSlotsPriced : tuning.long_clause)) return;
      const double rows = matches(draft, slot, bound_columns(draft, slot));
      if (!any_connected || rows <= 8) candidates.push_back({apart, rows, number});
    });
  }
  std::sort(candidates.begin(), candidates.end());
  candidates.resize(std::min(candidates.size(), is_long() ? 1 : kSlotsTried));
  for (const Candidate& candidate : candidates) {
    const std::uint32_t number = candidate.number;
    const SlotInfo& slot = slots_[number];
    context_.guard().check();
    const auto on_lane = draft.lane ? std::ranges::count(slot.columns, Operand::unknown(draft.lane->unknown)) : 0;
    // A slot that lacks only the lane's value joins its axis.
    if (on_lane > 1 || (on_lane == 1 && bound_columns(draft, slot).count() + 1 == slot.columns.size())) continue;
    if (candidate.matches > tuning.fewest_values_narrowed) add_projections(draft, number, out);
    for (const std::uint32_t column : set_columns(draft, slot)) {
      if (on_lane == 1 && slot.columns[column] != Operand::unknown(draft.lane->unknown)) continue;
      out.emplace_back(draft).changes_first = false;
      open(out.back(), number, column);
      settle(out.back());
    }
  }
  add_seeks(draft, out);
  for (std::uint32_t number = 0; number < conditions_.size(); ++number) {
    if (draft.done.has(static_cast<std::uint32_t>(slots_.size()) + number) ||
        !is_generator(*conditions_[number].literal))
      continue;
    if (const std::optional<Bits> binds = ready(draft, conditions_[number])) {
      evaluate(out.emplace_back(draft), number, *binds);
      settle(out.back());
    }
  }
}

}  // namespace associon::matcher
