#include "matcher/boxes/planned.hpp"

#include <algorithm>

#include "matcher/plan/simplify.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

thread_local double work_here = 0;

bool take_same_steps(const Plan& a, const Plan& b) {
  const auto actions = [](const Stage& stage) {
    std::vector<std::tuple<Step::Does, std::uint32_t, Unknown, std::uint32_t>> all;
    for (const Step& step : stage.steps) {
      if (step.does != Step::Does::Batch) all.emplace_back(step.does, step.index, step.axis, step.access.set_column);
    }
    return all;
  };
  return std::ranges::equal(a.stages, b.stages, {}, actions, actions);
}

double size_of(const Slot& slot) { return std::max(1.0, static_cast<double>(slot.relation->size())); }

}  // namespace

double work_on_this_thread() { return work_here; }

Planned::Planned(Context& context, Clause clause, Goal goal, double expected_runs)
    : context_(context), clause_(std::move(clause)), goal_(std::move(goal)), expected_runs_(expected_runs) {
  simplify(context, clause_, goal_.given, rewritten_);
  changes_ = static_cast<std::size_t>(std::ranges::find_if(clause_.slots, &Slot::transient) - clause_.slots.begin());
}

bool Planned::is_hopeless() const {
  return std::ranges::any_of(clause_.slots, [](const Slot& slot) { return !slot.negated && slot.relation->empty(); });
}

double Planned::growth_of_changes() const { return size_of(clause_.slots[changes_]) / sizes_[changes_].first; }

std::optional<double> Planned::bias() const {
  return estimated_ > 10 * tuning.least_planning_cost || measured_ > 10 * tuning.least_planning_cost
             ? std::optional(measured_ / estimated_)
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
    if (clause_.slots[i].relation->partial() && !sizes_[i].second) return true;  // it has been evicted
    const double ratio = size_of(clause_.slots[i]) / sizes_[i].first;
    cost *= std::max(1.0, ratio);
    shifted = shifted || ratio > 4 || ratio < 0.25 || clause_.slots[i].relation->partial() != sizes_[i].second;
  }
  return shifted && cost > std::max(tuning.least_planning_cost, plan_->effort);
}

// The corrections that the plan was made with, times what it still had wrong. An estimate that is too high is merely
// careful, so none falls below the samples'.
Corrections Planned::corrected() const {
  Corrections corrections = corrections_;
  if (passes_.empty()) return corrections;
  for (const Stage& stage : plan_->stages) {
    for (std::size_t i = 0; i < stage.steps.size(); ++i) {
      const Step& loop = stage.steps[i];
      const auto [begun, items] = passes_[stage.first_step + i];
      if (items < tuning.fewest_items_measured || begun == 0 || loop.fan_out <= 0 || loop.bound.empty() ||
          loop.slots.size() > 1)
        continue;
      const auto opens = [&](const Step& step) {
        return step.access.relation != nullptr && step.index == loop.slots.front();
      };
      const Step& source = loop.does == Step::Does::Axis ? *std::ranges::find_if(stage.steps, opens) : loop;
      const double ratio = static_cast<double>(items) / static_cast<double>(begun) / loop.fan_out;
      if (source.index >= clause_.slots.size() || source.access.columns.empty() || (ratio < 2 && ratio > 0.5)) continue;
      Bits columns = source.access.columns;
      columns.remove(source.access.set_column);
      double& factor = corrections.try_emplace({source.index, columns}, 1).first->second;
      factor = std::max(1.0, factor * ratio);
    }
  }
  absl::erase_if(corrections, [](const auto& entry) { return entry.second < 2; });
  return corrections;
}

void Planned::replan() {
  if (Corrections corrections = corrected(); corrections != corrections_) {
    corrections_ = std::move(corrections);
    estimated_ = measured_ = 0;
  }
  adopt(make_plan(context_, clause_, goal_, {std::max(expected_runs_, runs_), spent_, bias(), corrections_}));
}

double Planned::expected_work() const {
  return patience_ * std::max({tuning.least_planning_cost, plan_->effort,
                               plan_->cost * (plan_->changes_first ? growth_of_changes() : 1)});
}

std::optional<Plan> Planned::find_better(double done, double left) {
  Corrections corrections = corrected();
  Plan plan =
      make_plan(context_, clause_, goal_, {std::max(expected_runs_, runs_), spent_ + done + left, 1, corrections});
  if (2 * plan.cost > left || take_same_steps(plan, *plan_)) {
    patience_ *= std::max(1.0, done / expected_work());
    return std::nullopt;
  }
  corrections_ = std::move(corrections);
  estimated_ = measured_ = 0;
  spent_ += done;
  work_here += done;
  return plan;
}

void Planned::adopt(Plan plan) {
  plan_ = std::move(plan);
  passes_.clear();
  patience_ = 1;
  sizes_.clear();
  for (const Slot& slot : clause_.slots) sizes_.emplace_back(size_of(slot), slot.relation->partial());
  next_review_ = 3 * spent_ + 5 * tuning.least_planning_cost;
}

}  // namespace associon::matcher
