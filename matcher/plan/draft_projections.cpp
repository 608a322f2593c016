// The moves that take one column of a slot that lacks several. With them, a cyclic join of wide relations intersects
// images as one of two-column relations does, and so costs the smaller of two fan-outs and not the larger.
#include <algorithm>

#include "matcher/plan/costs.hpp"
#include "matcher/plan/draft.hpp"
#include "matcher/plan/projection.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
std::optional<Drafter::Projected> Drafter::project(const Draft& draft, std::uint32_t number, Unknown unknown) {
  const SlotInfo& slot = slots_[number];
  Relation& relation = *slot.relation;
  if (slot.columns.size() < 3 || draft.done.has(number) || draft.projected.has(number) || slot.negated ||
      relation.partial() || !slot.unknowns.meets(draft.bound))
    return std::nullopt;
  const Bits key = bound_columns(draft, slot);
  const auto column =
      static_cast<std::uint32_t>(std::ranges::find(slot.columns, Operand::unknown(unknown)) - slot.columns.begin());
  const Bits both = key | Bits::only(column);
  if (both.count() == relation.width()) return std::nullopt;
  Projected result{{.index = projection_image(clause_, number),
                    .access = {.relation = &relation, .set_column = column, .projected = key}}};
  key.for_each([&](std::uint32_t bound) { result.step.access.key.push_back(register_of(slot.columns[bound])); });
  result.members = std::max(1.0, matches(draft, slot, key) / relation.sharing(both));
  result.search = costs::lookup(relation.distinct(both));
  if (!has_projection(relation, key, column))
    result.once =
        tuning.index_price * (1000 + 40 * static_cast<double>(relation.size())) / (slot.transient ? 1 : runs_);
  return result;
}

// Opens a lane for an unknown that another slot on bound unknowns has too.
void Drafter::add_projections(const Draft& draft, std::uint32_t number, std::vector<Draft>& out) {
  if (draft.lane) return;
  (slots_[number].unknowns - draft.bound).for_each([&](Unknown unknown) {
    const auto closes_cycle = [&](std::uint32_t other) {
      return other != number && !draft.done.has(other) && !slots_[other].negated &&
             slots_[other].unknowns.meets(draft.bound);
    };
    if (std::ranges::none_of(slots_of_[unknown], closes_cycle)) return;
    std::optional<Projected> projected = project(draft, number, unknown);
    if (!projected || projected->members <= tuning.fewest_values_narrowed) return;
    Draft& next = out.emplace_back(draft);
    const double values = slots_[number].relation->distinct(Bits::only(projected->step.access.set_column));
    next.spread[unknown] = {static_cast<float>(values), static_cast<float>(next.bindings)};
    next.lane = Draft::Lane{unknown, {projected->step.index}, projected->members};
    next.cost += next.bindings * projected->search + projected->once;
    next.projected.add(number);
    append(next, std::move(projected->step));
    next = visit_lane(std::move(next));
  });
}

void Drafter::narrow_lane(Draft& draft, Step& axis) {
  for (const std::uint32_t number : slots_of_[axis.axis]) {
    const double members = draft.lane->members;
    std::optional<Projected> projected =
        members > tuning.fewest_values_narrowed ? project(draft, number, axis.axis) : std::nullopt;
    if (!projected) continue;
    const double values =
        std::max<double>(draft.spread[axis.axis].values,
                         slots_[number].relation->distinct(Bits::only(projected->step.access.set_column)));
    const double left = std::min(projected->members, members * costs::correlated(projected->members / values));
    const double cost =
        draft.bindings * (projected->search + costs::intersection(projected->members, members)) + projected->once;
    if (cost >= draft.bindings * (members - left) * (projected->search + 2 * costs::kStep)) continue;
    axis.slots.push_back(projected->step.index);
    append(draft, std::move(projected->step));
    draft.projected.add(number);
    draft.cost += cost;
    draft.lane->members = left;
  }
}

}  // namespace associon::matcher
