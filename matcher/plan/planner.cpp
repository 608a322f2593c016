// Searches the drafts for the cheapest, and makes a plan of it.
#include <algorithm>
#include <numeric>

#include "matcher/expression/primitive.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/draft.hpp"
#include "matcher/plan/projection.hpp"
#include "matcher/plan/refine.hpp"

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
  for (Stage& stage : plan.stages) refine(clause, goal, stage);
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
