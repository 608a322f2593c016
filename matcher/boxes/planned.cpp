#include "matcher/boxes/planned.hpp"

#include <algorithm>

#include "matcher/plan/simplify.hpp"

namespace associon::matcher {
namespace {

// Planning takes at least about this many nanoseconds.
constexpr double kLeastEffort = 100'000;

thread_local double work_here = 0;

double size_of(const Slot& slot) { return std::max(1.0, static_cast<double>(slot.relation->size())); }

}  // namespace

double work_on_this_thread() { return work_here; }

Planned::Planned(Context& context, Clause clause, Goal goal, double expected_runs)
    : context_(context), clause_(std::move(clause)), goal_(std::move(goal)), expected_runs_(expected_runs) {
  simplify(context, clause_, goal_.given, rewritten_);
}

bool Planned::is_hopeless() const {
  return std::ranges::any_of(clause_.slots, [](const Slot& slot) { return !slot.negated && slot.relation->empty(); });
}

double Planned::growth_of_changes() const {
  const auto slot = std::ranges::find_if(clause_.slots, &Slot::transient);
  return size_of(*slot) / sizes_[static_cast<std::size_t>(slot - clause_.slots.begin())].first;
}

std::optional<double> Planned::bias() const {
  return estimated_ > 10 * kLeastEffort || measured_ > 10 * kLeastEffort ? std::optional(measured_ / estimated_)
                                                                         : std::nullopt;
}

void Planned::record_run(double work) {
  runs_ += 1;
  spent_ += work;
  work_here += work;
  if (!plan_->changes_first) return;
  // The latest runs tell the most.
  estimated_ = 0.8 * estimated_ + std::max(1.0, plan_->cost * growth_of_changes());
  measured_ = 0.8 * measured_ + work;
}

// A run that costs less than planning is not worth planning for.
bool Planned::is_stale() const {
  if (!plan_ || is_outgrown()) return true;
  for (const auto& [relation, column] : plan_->integer_columns) {
    if (values_in(*relation, column) == Values::Any) return true;
  }
  double cost = plan_->cost * (plan_->changes_first ? std::min(1.0, growth_of_changes()) * bias().value_or(1) : 1);
  bool shifted = false;
  for (std::size_t i = 0; i < sizes_.size(); ++i) {
    const double ratio = size_of(clause_.slots[i]) / sizes_[i].first;
    cost *= std::max(1.0, ratio);
    shifted = shifted || ratio > 4 || ratio < 0.25 || clause_.slots[i].relation->partial() != sizes_[i].second;
  }
  return shifted && cost > std::max(kLeastEffort, plan_->effort);
}

void Planned::replan() {
  plan_ = make_plan(context_, clause_, goal_, {std::max(expected_runs_, runs_), spent_, bias()});
  sizes_.clear();
  for (const Slot& slot : clause_.slots) sizes_.emplace_back(size_of(slot), slot.relation->partial());
  next_review_ = 3 * spent_ + 5 * kLeastEffort;
}

}  // namespace associon::matcher
