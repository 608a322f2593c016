// Searches the drafts for the cheapest, and makes a plan of it.
#include <algorithm>
#include <numeric>

#include "matcher/expression/primitive.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/draft.hpp"
#include "matcher/plan/projection.hpp"

namespace associon::matcher {
namespace {

// Drafts that have done the same parts differ only in layout, and must not crowd out the other orders.
constexpr std::size_t kLayoutsKept = 4;

std::vector<Draft> most_promising(std::vector<Draft> drafts, std::size_t width) {
  const auto promise = [](const Draft& draft) { return draft.cost + 20 * draft.bindings + 4 * draft.rows(); };
  std::vector<std::size_t> order(drafts.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return promise(drafts[i]); });
  std::vector<Draft> kept;
  for (std::size_t i = 0; i < order.size() && kept.size() < width; ++i) {
    Draft& draft = drafts[order[i]];
    const auto alike = std::ranges::count_if(kept, [&](const Draft& other) { return other.done == draft.done; });
    if (static_cast<std::size_t>(alike) < std::max(kLayoutsKept, width / 4)) kept.push_back(std::move(draft));
  }
  return kept;
}

// A beam search, level by level in the number of parts done. It returns `best` unless it finds a cheaper draft.
std::optional<Draft> search(Drafter& drafter, Draft start, std::size_t width, std::optional<Draft> best) {
  std::vector<std::vector<Draft>> levels(drafter.parts() + 1);
  const auto offer = [&](Draft draft) {
    if (!best || draft.cost < best->cost) levels[draft.done.count()].push_back(std::move(draft));
  };
  offer(std::move(start));
  std::vector<Draft> extended;
  for (std::size_t level = 0; level < levels.size(); ++level) {
    while (!levels[level].empty()) {
      std::vector<Draft> drafts = most_promising(std::exchange(levels[level], {}), width);
      const auto keep = [&](Draft draft) {
        if (draft.done.count() > level) return offer(std::move(draft));
        drafts.push_back(std::move(draft));
      };
      const std::size_t chosen = drafts.size();
      for (std::size_t i = 0; i < chosen && width > 1; ++i) {
        if (std::optional<Draft> cut = drafter.cut(drafts[i])) keep(std::move(*cut));
      }
      for (std::size_t i = 0, count = drafts.size(); i < count; ++i) {
        if (!drafts[i].lane) continue;
        Draft visited = drafter.visit_lane(drafts[i]);
        std::optional<Draft> cut = width > 1 && i < chosen ? drafter.cut(visited) : std::nullopt;
        keep(std::move(visited));
        if (cut) offer(std::move(*cut));
      }
      for (const Draft& draft : drafts) {
        if (best && draft.cost >= best->cost) continue;
        if (std::optional<Draft> finished = drafter.finish(draft); finished && (!best || finished->cost < best->cost)) {
          best = std::move(finished);
        }
        drafter.extend(draft, extended);
        for (Draft& next : extended) offer(std::move(next));
        extended.clear();
      }
    }
  }
  return best;
}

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

// Puts a Batch before each row of conditions that a loop leads to. A batch cannot end that loop early, so it must lie
// where the output is not yet settled.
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
  bool looped = false;
  for (std::size_t first = 0; first < stage.settled; ++first) {
    std::size_t end = first;
    while (looped && end < stage.settled && is_batched(steps[end])) ++end;
    if (std::any_of(steps.begin() + first, steps.begin() + end, gains)) {
      steps[end - 1].ends_batch = true;
      steps.insert(steps.begin() + first, Step{.does = Step::Does::Batch,
                                               .index = static_cast<std::uint32_t>(end - first),
                                               .slots = images_across(steps, first),
                                               .bound = steps[first].bound,
                                               .bindings = steps[first].bindings});
      ++stage.settled;
      first = end;
    }
    looped = looped || is_loop(clause, steps[first]);
  }
}

void look_ahead(const Clause& clause, std::vector<Step>& steps) {
  for (std::uint32_t loop = 0; loop + 1 < steps.size(); ++loop) {
    Step& step = steps[loop];
    Bits own = step.ends_batch ? step.binds | step.bound : step.binds;
    std::optional<Unknown> axis;
    for (std::uint32_t later = loop + 1; later < steps.size() && later < loop + 8; ++later) {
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

// Ends the last stage with a scratch relation, and begins one that reads it.
void begin_stage(Drafter& drafter, const Step& cut, Plan& plan) {
  Stage& stage = plan.stages.back();
  cut.bound.for_each([&](Unknown unknown) { stage.output.push_back(unknown); });
  stage.set_column = static_cast<std::uint32_t>(stage.output.size());
  stage.output.push_back(cut.use == Step::Use::Emit ? cut.axis : drafter.register_of(Operand::constant(0)));
  stage.scratch = std::make_unique<Relation>(stage.set_column + 1);

  Step scan{.does = cut.bound.empty() ? Step::Does::Lookup : Step::Does::Scan,
            .index = cut.index,
            .access = {stage.scratch.get(), stage.set_column},
            .binds = cut.bound,
            .bindings = 1};
  for (std::uint32_t position = 0; position < stage.set_column; ++position) {
    scan.access.takes.push_back({position, stage.output[position], false});
  }
  plan.stages.emplace_back().steps.push_back(std::move(scan));
}

// A row that a `non` term of the next stage is going to reject need not be kept until then.
Relation* rejecter_of(const Clause& clause, const Stage& stage, const Stage& next) {
  const auto is_same = [](Operand column, Register value) { return column.is_unknown() && column.value == value; };
  for (const Step& step : next.steps) {
    if (step.negated && step.access.relation != nullptr && step.access.set_column == stage.set_column &&
        std::ranges::equal(clause.slots[step.index].columns, stage.output, is_same))
      return step.access.relation;
  }
  return nullptr;
}

Plan assemble(Drafter& drafter, const Clause& clause, const Goal& goal, const Draft& draft) {
  std::vector<const Step*> steps;
  for (const Draft::Link* link = draft.last.get(); link != nullptr; link = link->previous.get())
    steps.push_back(&link->step);
  std::ranges::reverse(steps);
  Plan plan{.may_repeat = draft.repeats, .cost = draft.cost};
  plan.stages.emplace_back();
  const Bits output = unknowns_of(goal.output);
  for (const Step* step : steps) {
    if (step->does == Step::Does::Cut) {
      begin_stage(drafter, *step, plan);
    } else {
      plan.stages.back().steps.push_back(*step);
      plan.may_repeat = plan.may_repeat || (step->use != Step::Use::Any && !step->binds.within(output));
    }
  }
  for (const Operand operand : goal.output) plan.stages.back().output.push_back(drafter.register_of(operand));
  plan.stages.back().set_column = draft.set_column;
  for (Stage& stage : plan.stages) {
    hoist_lookups(stage.steps);
    find_settled(clause, stage);
    stage.keys_once = goal.bulk && emits_keys_once(clause, stage);
    // An impure function sees the bindings in the order of the plain walk.
    if (goal.bulk && is_pure(clause)) form_batches(clause, stage);
    if (is_pure(clause)) mark_counting(clause, stage.steps);
    mark_gathering(stage.steps);
    look_ahead(clause, stage.steps);
  }
  for (std::size_t i = 1; i < plan.stages.size(); ++i) {
    plan.stages[i - 1].rejecter = rejecter_of(clause, plan.stages[i - 1], plan.stages[i]);
    plan.stages[i].first_step = plan.stages[i - 1].first_step + plan.stages[i - 1].steps.size();
  }
  plan.constants = drafter.constants();
  plan.integer_columns = drafter.integer_columns();
  return plan;
}

}  // namespace

Plan make_plan(Context& context, const Clause& clause, const Goal& goal, const Experience& experience) {
  const auto& [runs, spent, bias, corrections] = experience;
  Drafter drafter(context, clause, goal, runs, corrections);
  std::optional<Draft> best = search(drafter, drafter.start(true), 1, std::nullopt);
  // Widen the search while it costs a small share of running the best plan so far.
  const auto slots = static_cast<double>(clause.slots.size());
  const double unit = 4000 * slots * slots;
  std::size_t widest = 1;
  for (std::size_t width = 4; width <= 64; width *= 4) {
    // The estimate of a long clause is a product of too many guesses to buy planning with.
    if (best && unit * static_cast<double>(width) * 25 > std::max(drafter.is_long() ? 0 : best->cost * runs, spent))
      break;
    best = search(drafter, drafter.start(true), widest = width, std::move(best));
  }
  // A plan that starts from the changes costs in proportion to them, whatever the estimates have wrong, and skew makes
  // its estimate far too high. Another has to be clearly cheaper: than its measured cost, as soon as trying it out is
  // no dearer than the work so far.
  bool changes_first = drafter.start(true).changes_first;
  double effort = unit * static_cast<double>(widest);
  if (best && changes_first && (bias || best->cost > spent) && best->cost * bias.value_or(1) > 4 * unit) {
    const double to_beat = best->cost * (bias ? *bias / 2 : runs > 1 ? 0.1 : 1 / 3.0);
    std::optional<Draft> other = search(drafter, drafter.start(false), widest, Draft{.cost = to_beat});
    effort *= 2;
    if (other->cost < to_beat) {
      best = std::move(other);
      changes_first = false;
    }
  }
  if (!best) {
    throw storage::Error(storage::Fault::Program, "there is no order in which these unknowns can be bound",
                         clause.query->place, "give each unknown a positive term outside the `or` groups");
  }
  Plan plan = assemble(drafter, clause, goal, *best);
  plan.effort = effort;
  plan.changes_first = changes_first;
  return plan;
}

void link(const Context& context, Stage& stage) {
  for (Step& step : stage.steps) {
    Access& access = step.access;
    if (access.relation == nullptr) continue;
    access.partial = access.relation->partial();
    if (step.seek) {
      for (Seek::Way& way : step.seek->ways)
        way.index = access.partial ? nullptr : &ValueIndex::of(context, *access.relation, way.shape);
      continue;
    }
    if (access.projected) {
      access.table = access.partial ? nullptr : &projection_of(*access.relation, *access.projected, access.set_column);
      if (access.table != nullptr) access.table->index();
      continue;
    }
    access.table = &access.relation->table(access.set_column);
    const bool grouped = !access.key.empty() && access.key.size() < access.table->key_width();
    access.grouping = grouped ? &access.table->grouping(access.positions) : nullptr;
    if (!access.key.empty()) (grouped ? access.grouping : access.table)->index();
  }
}

}  // namespace associon::matcher
