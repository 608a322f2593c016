// The moves that read relations.
#include <algorithm>
#include <cmath>
#include <limits>

#include "matcher/form/unknowns.hpp"
#include "matcher/plan/costs.hpp"
#include "matcher/plan/draft.hpp"

namespace associon::matcher {

namespace {

thread_local std::uint64_t estimates_here = 0;

}  // namespace

using costs::correlated;

std::uint64_t estimates_on_this_thread() { return estimates_here; }

Bits Drafter::bound_columns(const Draft& draft, const SlotInfo& slot) const {
  Bits columns;
  for (std::uint32_t column = 0; column < slot.columns.size(); ++column) {
    const Operand operand = slot.columns[column];
    if (operand.is_constant() || (operand.is_unknown() && draft.bound.has(operand.value))) columns.add(column);
  }
  return columns;
}

// How many rows agree with one binding in these columns: those of a typical key, if the binding has one of the keys.
double Drafter::matches(const Draft& draft, const SlotInfo& slot, const Bits& columns) const {
  ++estimates_here;
  double keys = 1;
  columns.for_each([&](std::uint32_t column) {
    if (slot.columns[column].is_unknown()) keys *= draft.spread[slot.columns[column].value].values;
  });
  keys = std::min(keys, std::max(1.0, draft.rows()));
  double rows = slot.relation->sharing(columns);
  double distinct = slot.relation->distinct(columns);
  if (!slot.constants.empty() && slot.constants.within(columns)) {
    rows = columns == slot.constants ? slot.with_constants : std::min(rows, slot.with_constants);
    distinct = std::min(distinct, std::max(1.0, slot.with_constants));
  }
  rows = std::max(1.0, rows) * correlated(distinct / keys);
  const auto corrected =
      corrections_.empty() || !slot.number ? corrections_.end() : corrections_.find(std::pair(*slot.number, columns));
  if (corrected == corrections_.end()) return rows;
  return std::min(rows * corrected->second, std::max(1.0, static_cast<double>(slot.relation->size())));
}

// Those that have a table, and a few of the others that are not bound.
std::vector<std::uint32_t> Drafter::set_columns(const Draft& draft, const SlotInfo& slot) const {
  const Bits bound = bound_columns(draft, slot);
  std::vector<std::uint32_t> columns;
  int others = 0;
  for (auto column = static_cast<std::uint32_t>(slot.columns.size()); column-- > 0;) {
    const bool on_lane = draft.lane && slot.columns[column] == Operand::unknown(draft.lane->unknown);
    if (slot.relation->find_table(column) != nullptr || on_lane || (!bound.has(column) && ++others <= 3)) {
      columns.push_back(column);
    }
  }
  return columns;
}

Access Drafter::access(const Bits& bound, const SlotInfo& slot, std::uint32_t set_column) {
  Access result{slot.relation, set_column};
  Bits taken;
  for (std::uint32_t column = 0; column < slot.columns.size(); ++column) {
    const Operand operand = slot.columns[column];
    if (operand.is_any()) continue;
    const std::uint32_t position = column > set_column ? column - 1 : column;
    if (operand.is_constant() || bound.has(operand.value)) {
      result.columns.add(column);
      result.values.push_back(register_of(operand));
      if (column == set_column) {
        result.member = result.values.back();
      } else {
        result.positions.add(position);
        result.key.push_back(result.values.back());
      }
    } else if (column != set_column) {
      result.takes.push_back({position, operand.value, taken.has(operand.value)});
      taken.add(operand.value);
    }
  }
  const Operand last = slot.columns[set_column];
  if (last.is_unknown() && taken.has(last.value)) result.member = last.value;
  return result;
}

// Whether routed changes are searched just once by part of their key. Going through them is then cheaper than grouping.
bool Drafter::is_sifted(const Draft& draft, const SlotInfo& slot, const Access& access) const {
  return slot.transient && goal_.bulk && draft.bound.empty() && !draft.lane && !access.takes.empty() &&
         !access.key.empty();
}

// For all bindings of the draft. `entries` becomes the number that one binding visits.
double Drafter::access_cost(const Draft& draft, const SlotInfo& slot, const Access& access, double& entries) const {
  Relation& relation = *slot.relation;
  const double all = costs::entries(relation, access.set_column);
  Bits key = access.columns;
  key.remove(access.set_column);
  Bits whole_key = Bits::below(relation.width());
  whole_key.remove(access.set_column);
  const double rows = matches(draft, slot, key);
  const bool selects = !slot.constants.empty() && slot.constants.within(key);
  const double typical = selects ? std::min(relation.sharing(key), slot.with_constants) : relation.sharing(key);
  const double found = std::min(1.0, rows / std::max(1.0, typical));
  entries = key == whole_key ? found
                             : std::clamp(rows * all / std::max(1.0, static_cast<double>(relation.size())), found, all);

  double each = key.empty() ? 2 : costs::lookup(all);
  if (key != whole_key) each += entries * (key.empty() ? 3 : costs::lookup(all) / 2);
  if (access.member) each += entries * (costs::intersection(1, relation.sharing(whole_key)) - 10);
  if (is_sifted(draft, slot, access)) return 3 * all + costs::build(relation, access.set_column, {}) + each;
  const double once = costs::build(relation, access.set_column, access.positions) +
                      costs::fetch(relation, access.columns, draft.bindings * runs_);
  return draft.bindings * each + once / (slot.transient ? 1 : runs_) + upkeep(relation, access.set_column);
}

// The rows that a delta rule adds to its target go into each table that some plan uses, and the first is there anyway.
double Drafter::upkeep(Relation& relation, std::uint32_t set_column) const {
  if (&relation != goal_.target || relation.table().set_column() == set_column) return 0;
  return costs::transposing(relation, set_column, routed_);
}

void Drafter::open(Draft& draft, std::uint32_t slot_number, std::uint32_t set_column) {
  const SlotInfo& slot = slots_[slot_number];
  Step step{.index = slot_number, .access = access(draft.bound, slot, set_column)};
  step.does = step.access.key.size() + 1 == slot.columns.size() ? Step::Does::Lookup : Step::Does::Scan;
  double entries = 0;
  draft.cost += access_cost(draft, slot, step.access, entries);
  const double rows = matches(draft, slot, step.access.columns);
  const Operand last = slot.columns[set_column];
  const bool opens_lane = last.is_unknown() && !step.access.member;
  for (const Access::Take& take : step.access.takes) step.binds.add(take.into);
  draft.repeats = draft.repeats || step.access.key.size() + step.access.takes.size() + 1 < slot.columns.size();
  const Bits binds = step.binds;
  step.fan_out = entries;
  if (is_sifted(draft, slot, step.access)) {
    Access& way = step.access;
    auto value = way.key.begin();
    way.positions.for_each([&](std::uint32_t position) {
      way.takes.insert(way.takes.begin(), {position, *value++, true});
    });
    way.key.clear();
    way.positions = {};
  }
  append(draft, std::move(step));
  draft.done.add(slot_number);
  draft.bindings *= std::min(entries, rows);
  const double members = std::max(1.0, rows / entries);

  for (std::uint32_t column = 0; column < slot.columns.size(); ++column) {
    const Operand operand = slot.columns[column];
    const bool is_new_lane = column == set_column && opens_lane && !(draft.lane && draft.lane->unknown == last.value);
    if (!operand.is_unknown() || !(binds.has(operand.value) || is_new_lane)) continue;
    const double most = std::max(1.0, draft.bindings * (is_new_lane ? members : 1));
    draft.spread[operand.value] = {static_cast<float>(std::min(most, slot.relation->distinct(Bits::only(column)))),
                                   static_cast<float>(draft.bindings)};
  }
  if (opens_lane && draft.lane && draft.lane->unknown == last.value) {
    const double values =
        std::max<double>(draft.spread[last.value].values, slot.relation->distinct(Bits::only(set_column)));
    draft.lane->slots.push_back(slot_number);
    draft.cost += draft.bindings * costs::intersection(members, draft.lane->members);
    draft.lane->members = std::min(members, draft.lane->members * correlated(members / values));
  } else if (opens_lane) {
    // There is one lane at a time: with another waiting, this one is visited at once.
    const std::optional<Draft::Lane> waiting =
        std::exchange(draft.lane, Draft::Lane{last.value, {slot_number}, members});
    if (waiting) {
      add_axis(draft, Step::Use::Each);
      draft.lane = waiting;
    }
  }
}

std::pair<Access, double> Drafter::best_probe(const Draft& draft, const SlotInfo& slot) {
  std::pair<Access, double> best{{}, std::numeric_limits<double>::infinity()};
  for (const std::uint32_t column : set_columns(draft, slot)) {
    Access candidate = access(draft.bound, slot, column);
    double entries = 0;
    double cost = access_cost(draft, slot, candidate, entries);
    // With no member to look for, the first entry answers.
    if (!candidate.member && entries > 1) cost -= draft.bindings * 3 * (entries - 1);
    if (best.first.relation == nullptr || cost < best.second) best = {std::move(candidate), cost};
  }
  return best;
}

void Drafter::probe(Draft& draft, std::uint32_t slot_number) {
  const SlotInfo& slot = slots_[slot_number];
  auto [way, cost] = best_probe(draft, slot);
  const double found =
      std::min(1.0, matches(draft, slot, way.columns) / std::max(1.0, slot.relation->sharing(way.columns)));
  append(draft, {.does = Step::Does::Probe, .negated = slot.negated, .index = slot_number, .access = std::move(way)});
  draft.cost += cost;
  draft.bindings *= slot.negated ? 1 - found / 2 : found;
  draft.done.add(slot_number);
}

// Gives the axis each slot that lacks only the lane's value, where intersecting beats probing value by value.
void Drafter::join_lane(Draft& draft, Step& axis, bool always) {
  const Operand lane = Operand::unknown(axis.axis);
  for (const std::uint32_t number : slots_of_[axis.axis]) {
    const SlotInfo& slot = slots_[number];
    if (draft.done.has(number)) continue;
    if (bound_columns(draft, slot).count() + 1 != slot.columns.size()) continue;
    const auto column = static_cast<std::uint32_t>(std::ranges::find(slot.columns, lane) - slot.columns.begin());
    Access way = access(draft.bound, slot, column);
    double found = 0;
    const double members = std::max(1.0, slot.relation->sharing(way.columns));
    const double cost =
        access_cost(draft, slot, way, found) + draft.bindings * costs::intersection(members, draft.lane->members);
    if (!always && slot.relation->find_table(column) == nullptr) {
      Draft visited = draft;
      visited.bindings = draft.rows();
      visited.lane.reset();
      visited.bound.add(axis.axis);
      if (best_probe(visited, slot).second < cost) continue;
    }
    append(draft, {.does = Step::Does::Lookup, .negated = slot.negated, .index = number, .access = std::move(way)});
    (slot.negated ? axis.absent : axis.slots).push_back(number);
    draft.done.add(number);
    draft.cost += cost;
    const double values = std::max<double>(draft.spread[axis.axis].values, slot.relation->distinct(Bits::only(column)));
    const double share =
        slot.negated ? std::min(1.0, members / values) : correlated(members / values, axis.slots.size() - 2);
    if (!slot.negated) draft.bindings *= std::min(1.0, found);
    draft.lane->members =
        slot.negated ? draft.lane->members * (1 - share / 2) : std::min(members, draft.lane->members * share);
  }
}

}  // namespace associon::matcher
