#include "matcher/boxes/planned.hpp"

#include <algorithm>

namespace associon::matcher {
namespace {

// Planning takes about this many nanoseconds, so cheaper runs are not worth planning for.
constexpr double kWorthPlanning = 100'000;

double size_of(const Slot& slot) { return std::max(1.0, static_cast<double>(slot.relation->size())); }

}  // namespace

bool Planned::is_hopeless() const {
  return std::ranges::any_of(clause_.slots, [](const Slot& slot) { return !slot.negated && slot.relation->empty(); });
}

bool Planned::is_stale() const {
  if (!plan_ || is_outgrown()) return true;
  double growth = 1;
  bool shifted = false;
  for (std::size_t i = 0; i < sizes_.size(); ++i) {
    const double ratio = size_of(clause_.slots[i]) / sizes_[i].first;
    growth *= std::max(1.0, ratio);
    shifted = shifted || ratio > 4 || ratio < 0.25 || clause_.slots[i].relation->partial() != sizes_[i].second;
  }
  return shifted && plan_->cost * growth > kWorthPlanning;
}

void Planned::replan() {
  plan_ = make_plan(context_, clause_, goal_, std::max(expected_runs_, runs_), spent_);
  sizes_.clear();
  for (const Slot& slot : clause_.slots) sizes_.emplace_back(size_of(slot), slot.relation->partial());
  next_review_ = 3 * spent_ + 5 * kWorthPlanning;
}

}  // namespace associon::matcher
