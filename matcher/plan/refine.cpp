#include "matcher/plan/refine.hpp"

#include <algorithm>

#include "matcher/expression/primitive.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/rewrite/isolate.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {
namespace {

// A loop prefetches for at most so many steps after it.
constexpr std::size_t kStepsAhead = 8;

// Moves each lookup out of the loops that it does not depend on.
void hoist_lookups(std::vector<Step>& steps) {
  for (auto step = steps.begin(); step != steps.end(); ++step) {
    if (step->does != Step::Does::Lookup) continue;
    auto place = step;
    for (auto earlier = step; earlier != steps.begin();) {
      --earlier;
      if (std::ranges::any_of(step->access.projected ? step->access.key : step->access.values,
                              [&](Register value) { return earlier->binds.has(value); }))
        break;
      if (earlier->bindings < place->bindings) place = earlier;
    }
    step->bindings = place->bindings;
    step->bound = place->bound;
    std::rotate(place, step, step + 1);
  }
}

// Whether the condition may fail for one binding and not for another that agrees with it in the `fixed` unknowns.
bool may_fail_later(const Literal& condition, const Bits& fixed) {
  if (!can_fail(condition)) return false;
  const auto* test = std::get_if<Test>(&condition);
  const std::optional<Comparison> comparison = test != nullptr ? comparison_in(test->condition) : std::nullopt;
  const auto is_steady = [&](const Expression& side) { return is_plain(side) || unknowns_of(side).within(fixed); };
  return !comparison || comparison->numeric || !is_formula(condition) || !is_steady(*comparison->left) ||
         !is_steady(*comparison->right);
}

// A step that may fail must see every binding, or whether an error is reported would depend on the plan.
void find_settled(const Clause& clause, Stage& stage) {
  const auto may_fail = [&](const Step& step, const Bits& fixed) {
    return (step.does == Step::Does::Condition && may_fail_later(*clause.conditions[step.index], fixed)) ||
           std::ranges::any_of(step.filters, [&](const Filter& filter) {
             return may_fail_later(*clause.conditions[filter.condition], fixed);
           });
  };
  for (std::uint32_t i = 0; i < stage.steps.size(); ++i) {
    Step& step = stage.steps[i];
    step.stops_early = step.use == Step::Use::Any && !may_fail(step, step.bound);
    if (may_fail(step, stage.steps[stage.settled].bound) ||
        std::ranges::any_of(stage.output, [&](Register value) { return step.binds.has(value); }))
      stage.settled = i + 1;
  }
}

// Each key comes once if the loops that fix it run over nothing else.
bool emits_keys_once(const Clause& clause, const Stage& stage) {
  Bits key;
  for (std::size_t column = 0; column < stage.output.size(); ++column) {
    if (column != stage.set_column) key.add(stage.output[column]);
  }
  bool looped = false;
  bool strayed = false;
  for (const Step& step : stage.steps) {
    const Access& access = step.access;
    const bool loops =
        step.does == Step::Does::Scan || step.seek || (step.does == Step::Does::Axis && step.use == Step::Use::Each);
    if (loops) {
      strayed =
          strayed || !step.binds.within(key) || (step.seek && step.seek->repeats) ||
          (step.does == Step::Does::Scan && access.key.size() + access.takes.size() + 1 < access.relation->width());
    } else if (step.does == Step::Does::Condition && !step.binds.empty()) {
      const Literal& literal = *clause.conditions[step.index];
      strayed = strayed || std::holds_alternative<Member>(literal) || std::holds_alternative<Either>(literal);
    }
    if (strayed && step.binds.meets(key)) return false;
    looped = looped || (loops && !strayed && !step.binds.empty());
  }
  return looped;
}

void mark_counting(const Clause& clause, std::vector<Step>& steps) {
  for (Step& step : steps) {
    if (step.does != Step::Does::Condition || step.binds.empty()) continue;
    const Literal& literal = *clause.conditions[step.index];
    const auto* member = std::get_if<Member>(&literal);
    if (member == nullptr || member->collection.operands.size() != 2 || !is_pure(literal) || reads_relations(literal))
      continue;
    step.counts = member->collection.op == Op::Range || primitive_of(member->collection) == Primitive::Range;
    step.axis = member->unknown;
  }
}

bool is_loop(const Clause& clause, const Step& step) {
  if (step.does == Step::Does::Condition) {
    const Literal& literal = *clause.conditions[step.index];
    return !step.binds.empty() && (std::holds_alternative<Member>(literal) || std::holds_alternative<Either>(literal));
  }
  return step.does == Step::Does::Scan || step.seek || (step.does == Step::Does::Axis && step.use == Step::Use::Each);
}

// The slots whose images are found before this step and used after it.
absl::InlinedVector<std::uint32_t, 2> images_across(std::span<const Step> steps, std::size_t first) {
  absl::InlinedVector<std::uint32_t, 2> slots;
  for (const Step& step : steps.first(first)) {
    const auto uses = [&](const Step& axis) {
      return std::ranges::count(axis.slots, step.index) + std::ranges::count(axis.absent, step.index) > 0;
    };
    if ((step.does == Step::Does::Scan || step.does == Step::Does::Lookup) &&
        std::ranges::any_of(steps.subspan(first), uses))
      slots.push_back(step.index);
  }
  return slots;
}

// Whether the last of these steps searches a large table or index, and the step that has made its key goes through too
// few items at a time to overlap the cache misses.
bool misses_singly(const Clause& clause, std::span<const Step> steps) {
  const Step& search = steps.back();
  if (search.access.relation == nullptr || (search.access.key.empty() && !search.seek) ||
      search.access.relation->size() <= tuning.cached_entries)
    return false;
  std::size_t maker = steps.size() - 1;
  while (--maker > 0 && steps[maker].binds.empty() && !steps[maker].ends_batch) {
  }
  if (search.seek) return maker + 2 < steps.size() || !steps[maker].ends_batch;
  if (std::ranges::none_of(search.access.key, [&](Register value) { return search.bound.has(value); })) return false;
  if (steps.size() - maker > kStepsAhead || search.bindings < steps[maker + 1].bindings / 3) return true;
  const auto is_wide = [&](std::size_t step) {
    const auto loops = [&](const Step& earlier) { return is_loop(clause, earlier); };
    return steps[step].does != Step::Does::Condition && !steps[step].seek &&
           (steps[step].fan_out >= tuning.wide_loop || std::ranges::none_of(steps.first(step), loops));
  };
  // A scan also prefetches through the few members of each image.
  const bool through = maker > 0 && steps[maker].does == Step::Does::Axis &&
                       steps[maker - 1].does == Step::Does::Scan &&
                       steps[maker].slots.front() == steps[maker - 1].index && is_wide(maker - 1);
  return !steps[maker].ends_batch && !is_wide(maker) && !through;
}

// Puts a Batch before each row of conditions that a loop leads to, and before searches that would wait for memory one
// by one. A batch cannot end a loop early, so it must come before all that could be.
void form_batches(const Clause& clause, Stage& stage) {
  std::vector<Step>& steps = stage.steps;
  const auto is_batched = [&](const Step& step) {
    if (step.does != Step::Does::Condition) return false;
    const Literal& literal = *clause.conditions[step.index];
    const bool single = std::holds_alternative<Test>(literal) || std::holds_alternative<Bind>(literal) ||
                        std::holds_alternative<Unpack>(literal);
    return single && !reads_relations(literal);
  };
  const auto gains = [&](const Step& step) {
    const auto* bind = std::get_if<Bind>(clause.conditions[step.index]);
    return bind == nullptr || !is_plain(bind->value);
  };
  while (stage.settled < steps.size() && !is_loop(clause, steps[stage.settled])) ++stage.settled;
  bool looped = false;
  for (std::size_t first = 0; first < std::min<std::size_t>(stage.settled + 1, steps.size()); ++first) {
    std::size_t end = first;
    while (looped && end < stage.settled && is_batched(steps[end])) ++end;
    if (std::any_of(steps.begin() + first, steps.begin() + end, gains) ||
        (looped && end == first && misses_singly(clause, std::span(steps).first(first + 1)))) {
      steps.insert(steps.begin() + first, Step{.does = Step::Does::Batch,
                                               .index = static_cast<std::uint32_t>(end - first),
                                               .slots = images_across(steps, first),
                                               .bound = steps[first].bound,
                                               .bindings = steps[first].bindings});
      ++stage.settled;
      steps[first = end].ends_batch = true;
    }
    looped = looped || is_loop(clause, steps[first]);
  }
}

void look_ahead(const Clause& clause, std::vector<Step>& steps) {
  for (std::uint32_t loop = 0; loop + 1 < steps.size(); ++loop) {
    Step& step = steps[loop];
    Bits own = step.ends_batch ? step.binds | step.bound : step.binds;
    std::optional<Unknown> axis;
    for (std::uint32_t later = loop + 1; later < steps.size() && later < loop + kStepsAhead; ++later) {
      const Step& next = steps[later];
      if (next.does == Step::Does::Batch || next.bindings < steps[loop + 1].bindings / 3) break;
      if (step.does == Step::Does::Scan && next.does == Step::Does::Axis && next.slots.front() == step.index)
        own.add(*(axis = next.axis));
      const auto is_known = [&](Register value) {
        return own.has(value) || step.bound.has(value) || value >= clause.query->unknowns.size();
      };
      const Registers& key = next.access.key;
      if (std::ranges::all_of(key, is_known) &&
          std::ranges::any_of(key, [&](Register value) { return own.has(value); })) {
        step.ahead.push_back({later, std::ranges::find(key, axis) != key.end() ? axis : std::nullopt});
      }
    }
  }
}

void mark_gathering(std::vector<Step>& steps) {
  if (steps.size() < 3) return;
  const Step& lookup = steps[steps.size() - 2];
  const Step& last = steps.back();
  steps[steps.size() - 3].gathers = lookup.does == Step::Does::Lookup && last.use == Step::Use::Emit &&
                                    last.slots.size() == 1 && last.slots.front() == lookup.index &&
                                    last.absent.empty() && last.filters.empty();
}

}  // namespace

void refine(const Clause& clause, const Goal& goal, Stage& stage) {
  hoist_lookups(stage.steps);
  find_settled(clause, stage);
  stage.keys_once = goal.bulk && emits_keys_once(clause, stage);
  // An impure function sees the bindings in the order of the plain walk.
  if (goal.bulk && is_pure(clause)) form_batches(clause, stage);
  if (is_pure(clause)) mark_counting(clause, stage.steps);
  mark_gathering(stage.steps);
  look_ahead(clause, stage.steps);
}

}  // namespace associon::matcher
