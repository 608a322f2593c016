// The moves that end a stage.
#include <algorithm>
#include <cmath>

#include "matcher/plan/costs.hpp"
#include "matcher/plan/draft.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {

// Sets of `members` are gathered while the key stays the same, and then compared with what is known and stored.
double Drafter::emit_cost(const Draft& draft, const Bits& key, double members, double known_entries) const {
  const double sets = draft.bindings * std::min(1.0, members);
  double keys = 1;
  key.for_each([&](Unknown unknown) { keys = std::max<double>(keys, draft.spread[unknown].bindings); });
  keys = std::min(keys, sets);
  const double gathered = members * std::sqrt(std::max(1.0, sets / std::max(keys, 1.0)));
  return sets * (5 + costs::blocks(members)) +
         keys * (25 + 2 * costs::lookup(std::max(known_entries, keys / 4)) + 4 * costs::blocks(gathered));
}

std::optional<Draft> Drafter::cut(const Draft& draft) {
  if (!goal_.bulk || !draft.last || draft.done.count() == parts()) return std::nullopt;
  Bits live = needed(draft.done) & draft.bound;
  if (live == draft.bound && !draft.repeats) return std::nullopt;

  Draft next = draft;
  if (next.lane) {
    // The slots that could join the lane wait for the next stage, where they meet its union once.
    if (!is_needed(next.lane->unknown, next.done)) return std::nullopt;
    append(next, {.does = Step::Does::Axis,
                  .use = Step::Use::Emit,
                  .axis = next.lane->unknown,
                  .slots = next.lane->slots,
                  .binds = Bits::only(next.lane->unknown)});
  } else if (!live.empty()) {
    // The unknown that was bound last becomes the scratch relation's set column, and so a lane again.
    Unknown latest = 0;
    live.for_each([&](Unknown unknown) {
      if (!live.has(latest) || next.spread[unknown].bindings >= next.spread[latest].bindings) latest = unknown;
    });
    live.remove(latest);
    next.lane = Draft::Lane{latest};
  }
  double keys = 1;
  double reached = 1;
  live.for_each([&](Unknown unknown) {
    keys *= next.spread[unknown].values;
    reached = std::max<double>(reached, next.spread[unknown].bindings);
  });
  keys = std::min({keys, reached, next.bindings});
  const double members = next.lane ? next.lane->members : 1;
  next.cost += tuning.cost_of_a_stage + emit_cost(next, live, members, keys);

  const auto scratch = static_cast<std::uint32_t>(slots_.size());
  next.bound = next.settled = live;
  append(next, {.does = Step::Does::Cut,
                .use = next.lane ? Step::Use::Emit : Step::Use::Any,
                .index = scratch,
                .axis = next.lane ? next.lane->unknown : 0});
  if (next.lane) {
    const double values = next.spread[next.lane->unknown].values;
    const double drawn = next.rows() / std::max(keys, 1e-9);
    next.lane = Draft::Lane{next.lane->unknown, {scratch}, std::max(members, values * (1 - std::exp(-drawn / values)))};
  }
  next.bindings = keys;
  next.repeats = false;
  live.for_each([&](Unknown unknown) { next.spread[unknown].bindings = static_cast<float>(keys); });
  return next;
}

// Chooses the output's set column and pays for emitting. With `whole_sets` it is the lane's.
void Drafter::choose_layout(Draft& draft, bool whole_sets) {
  const auto width = static_cast<std::uint32_t>(goal_.output.size());
  Relation* target = goal_.target != nullptr && !goal_.target->empty() ? goal_.target : nullptr;
  double rows = 1;
  output_.for_each([&](Unknown unknown) { rows *= draft.spread[unknown].values; });
  rows = std::min(rows, draft.rows());
  double least = 0;
  bool any = false;
  for (std::uint32_t column = width; column-- > 0;) {
    const Operand member = goal_.output[column];
    if ((goal_.set_column && column != *goal_.set_column) ||
        (whole_sets && member != Operand::unknown(draft.lane->unknown)))
      continue;
    Bits key = output_;
    if (member.is_unknown() && std::ranges::count(goal_.output, member) == 1) key.remove(member.value);
    double cost = emit_cost(draft, key, whole_sets ? draft.lane->members : 1,
                            target != nullptr ? costs::entries(*target, column) : 1);
    if (target == nullptr) {
      // Later plans and the disk most often want the last column; a constant there would leave each image one member.
      // Undoing the choice costs more, the wider the rows are.
      const double elsewhere = (context_.store.disk() != nullptr ? 8 : 1) + 4 * std::max(0.0, width - 4.0);
      cost += rows * (!member.is_unknown() ? 40 : column + 1 == width ? 0 : elsewhere);
    } else if (target->find_table(column) == nullptr) {
      cost += rows * 15 + costs::build(*target, column, {}) / runs_;
    }
    if (target != nullptr) cost += upkeep(*target, column);
    if (!std::exchange(any, true) || cost < least) {
      least = cost;
      draft.set_column = column;
    }
  }
  draft.cost += least;
}

std::optional<Draft> Drafter::finish(Draft draft) {
  const bool whole_sets = draft.lane.has_value();
  if (whole_sets) {
    const Operand lane = Operand::unknown(draft.lane->unknown);
    const bool fits =
        std::ranges::count(goal_.output, lane) == 1 && (!goal_.set_column || goal_.output[*goal_.set_column] == lane);
    Bits reached = draft.bound;
    reached.add(lane.value);
    for (std::uint32_t number = 0; number < slots_.size(); ++number) {
      if (!fits || (!draft.done.has(number) && !slots_[number].negated && !slots_[number].unknowns.within(reached)))
        return std::nullopt;
    }
    settle(draft, true);
    add_axis(draft, Step::Use::Emit);
  }
  if (!output_.within(draft.bound)) return std::nullopt;
  if (draft.done.count() != parts()) {
    if (!goal_.lenient || whole_sets) return std::nullopt;
    std::vector<Draft> further;
    extend(draft, further);
    if (!further.empty()) return std::nullopt;
  }
  if (goal_.bulk) {
    choose_layout(draft, whole_sets);
  } else {
    draft.cost += draft.rows() * costs::kStep;
  }
  return draft;
}

}  // namespace associon::matcher
