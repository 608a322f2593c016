#include "matcher/demand/demand.hpp"

#include <algorithm>
#include <numeric>
#include <string>

#include "matcher/demand/demand_rewriter.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"

namespace associon::matcher {
namespace {

// A factored search is repeated for each seed, whereas magic sets share what they find. With more seeds than this,
// sharing is taken to win.
constexpr double kMostSeeds = 1000;

std::vector<Operand> concatenated(std::vector<Operand> first, const std::vector<Operand>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::vector<Operand> new_unknowns(Query& query, std::uint32_t count) {
  std::vector<Operand> unknowns(count);
  for (Operand& unknown : unknowns) unknown = Operand::unknown(add_unknown(query));
  return unknowns;
}

Term take_term(Body& body, std::size_t position) {
  Term term = std::get<Term>(body.literals[position]);
  body.literals.erase(body.literals.begin() + static_cast<std::ptrdiff_t>(position));
  return term;
}

}  // namespace

Demand::Demand(Context& context, std::shared_ptr<const Views> views, DemandOptions options)
    : context_(context),
      views_(std::move(views)),
      options_(std::move(options)),
      rewriter_(std::make_unique<Rewriter>(*this)) {}

Demand::~Demand() {
  for (const Id name : names_) context_.release_name(name);
}

Statement Demand::rewrite(const Statement& statement, bool derives) { return rewriter_->rewrite(statement, derives); }

Statement Demand::Rewriter::rewrite(const Statement& statement, bool derives) {
  const Specialised special(demand_.context_, statement);
  demand_.depends_on_catalogue_ |= special.depends_on_catalogue();
  Statement rewritten{special.query(), statement.right};
  Caller caller{rewritten};
  for (const Effect& effect : derives ? std::span(statement.right) : std::span<const Effect>())
    caller.components.add(views_.components.at(predicate_of(effect.term)));
  Sideways passed;
  pass_body(rewritten.left, passed, caller);
  for (Effect& effect : rewritten.right) {
    for (Literal& literal : effect.pattern.literals) rewrite_reads(literal, passed.acyclic(), caller);
  }
  while (!underived_.empty()) {
    const std::unique_ptr<Instance> instance = std::move(underived_.back());
    underived_.pop_back();
    derive(*instance);
  }
  return rewritten;
}

Id Demand::Rewriter::new_name(std::string_view stem) {
  return demand_.names_.emplace_back(demand_.context_.reserve_name(stem));
}

Id Demand::Rewriter::new_name(const View& view, std::string_view ending) {
  return new_name(std::string(demand_.context_.dictionary().text(view.predicate.first)).append(ending));
}

Demand::Rewriter::Goal& Demand::Rewriter::add_goal(Instance& instance, const View& view, const Bits& bound,
                                                   std::optional<Id> result) {
  std::string stem = std::string(demand_.context_.dictionary().text(view.predicate.first)) + '.';
  for (std::uint32_t column = 0; column < view.predicate.second; ++column) stem += bound.has(column) ? 'b' : 'f';
  Goal& goal = instance.goals.emplace_back(Goal{&view, bound, result ? *result : new_name(stem)});
  if (!bound.empty()) goal.demand = term_on(new_name(stem + ".demand"), std::vector<Operand>(bound.count()));
  goal.positions.resize(bound.count());
  std::iota(goal.positions.begin(), goal.positions.end(), 0);
  return goal;
}

Term Demand::Rewriter::Goal::demand_for(std::span<const Operand> wanted) const {
  Term term = demand;
  for (std::size_t i = 0; i < wanted.size(); ++i) term.components[positions[i]] = wanted[i];
  return term;
}

// All reads that bind nothing share one derivation, which no demand feeds.
Id Demand::Rewriter::whole(const View& view) {
  if (const auto found = wholes_.find(&view); found != wholes_.end()) return found->second;
  Instance& instance = *underived_.emplace_back(std::make_unique<Instance>(Instance{.whole = true}));
  return wholes_[&view] = add_goal(instance, view, {}).result;
}

void Demand::Rewriter::add_helper(const Query& origin, Body left, Term head, std::optional<std::uint32_t> waits) {
  Statement rule{{std::move(left), origin.unknowns, {}, origin.place, origin.text}, {{std::move(head)}}};
  demand_.helpers_.push_back({std::move(rule), waits});
}

void Demand::Rewriter::add_rule(Statement rule) {
  const Bits left = free_unknowns(rule.left);
  std::erase_if(rule.order, [&](Unknown unknown) { return !left.has(unknown); });
  demand_.helpers_.push_back({std::move(rule)});
}

void Demand::Rewriter::derive(Instance& instance) {
  const Goal& first = instance.goals.front();
  const bool is_carried = first.bound.within(carried_columns(*first.view));
  const std::optional<Factoring> factoring = is_carried ? std::nullopt : factoring_of(instance);
  const std::optional<Passage> passage = is_carried || factoring ? std::nullopt : passage_for(instance);
  if (first.view->recursive) {
    const bool is_search = factoring || (!first.bound.empty() && first.rows <= kMostSeeds && (is_carried || passage));
    (is_search ? demand_.has_search_ : demand_.has_other_recursion_) = true;
    if (!is_search || instance.cyclic) demand_.doubtful_.push_back(first.view->predicate);
  }
  if (factoring) return derive_by_one_search(instance, first, *factoring);
  if (passage && passage->passes_bound) return derive_from_exits(instance, first, *passage);
  if (passage) return derive_towards_exits(instance, first, *passage);
  // Deriving one goal may add others.
  for (std::size_t next = 0; next < instance.goals.size(); ++next) derive_by_magic_sets(instance, instance.goals[next]);
}

// Rewrites the reads of a rule whose bindings begin with those of `start`, which is not among its literals. Tells
// whether the rule can do without `start`.
bool Demand::Rewriter::pass_rule(View::Rule& rule, Instance& instance, const Goal& goal,
                                 const std::optional<Term>& start, bool is_demand) {
  demand_.context_.guard().check();
  demand_.depends_on_catalogue_ |= rule.depends_on_catalogue;
  if (rule.copies) return false;
  const View& view = *goal.view;
  Caller caller{rule, &instance, &goal, Bits::only(view.component)};
  Sideways passed;
  if (start) {
    const bool is_fixed = is_demand && &goal == &instance.goals.front() && goal.bound.within(carried_columns(view));
    const bool grows = view.recursive && !is_fixed;
    passed.add({.literals = {*start}, .rows = goal.rows, .cyclic = instance.cyclic || grows, .finite = !grows},
               unknowns_of(start->components));
    for (std::size_t i = 0; is_demand && !grows && i < goal.values.size(); ++i) {
      const Operand wanted = start->components[goal.positions[i]];
      if (wanted.is_unknown()) passed.limit_values(wanted.value, goal.values[i]);
    }
  }
  pass_body(rule.left, passed, caller);
  return caller.repeats_goal;
}

void Demand::Rewriter::derive_by_magic_sets(Instance& instance, const Goal& goal) {
  for (View::Rule rule : goal.view->rules) {
    std::optional<Term> demand;
    if (!goal.bound.empty()) demand = goal.demand_for(operands_at(rule.head().components, goal.bound));
    const bool implied = pass_rule(rule, instance, goal, demand, true);
    if (demand && !implied) rule.left.literals.emplace_back(std::move(*demand));
    rule.right.front().term.name.value = goal.result;
    add_rule(std::move(rule));
  }
}

// With no free column, magic sets are one search for all seeds together. A cyclic demand may grow to any number of
// them.
bool Demand::Rewriter::has_few_seeds(const Instance& instance) {
  const Goal& goal = instance.goals.front();
  const bool has_free = goal.bound.count() < goal.view->restrictable.count();
  return has_free ? goal.rows <= kMostSeeds : goal.rows <= 1 && !instance.cyclic;
}

// Whether a search may evaluate the rule also where that leads to no answer.
bool Demand::Rewriter::may_run_on_any_way(const View::Rule& rule) {
  if (std::ranges::none_of(rule.left.literals, [](const Literal& literal) { return can_fail(literal); })) return true;
  return demand_.fails_needlessly_ = demand_.options_.may_fail_needlessly;
}

std::optional<Factoring> Demand::Rewriter::factoring_of(const Instance& instance) {
  const Goal& goal = instance.goals.front();
  const View& view = *goal.view;
  std::optional<Factoring> factoring = has_few_seeds(instance) ? factor(view, goal.bound) : std::nullopt;
  for (std::size_t i = 0; factoring && i < factoring->rules.size(); ++i) {
    const bool is_added = factoring->shapes[i].is == LinearRule::Is::MovesBound || view.best != Best::No;
    if (is_added && !may_run_on_any_way(factoring->rules[i])) return std::nullopt;
  }
  return factoring;
}

std::optional<Passage> Demand::Rewriter::passage_for(const Instance& instance) {
  const Goal& goal = instance.goals.front();
  std::optional<Passage> passage = find_passage(views_, *goal.view, goal.bound);
  if (!passage || passage->passes_bound) return passage;
  const auto may_run = [&](const Passage::Step& step) { return !step.next || may_run_on_any_way(*step.rule); };
  return has_few_seeds(instance) && std::ranges::all_of(passage->steps, may_run) ? passage : std::nullopt;
}

// A search begins with each seed reached from itself, at no cost.
void Demand::Rewriter::add_seeds(const Goal& goal, Id reached) {
  const View& view = *goal.view;
  Statement seeding{{{}, {}, {}, view.rules.back().place, view.rules.back().text}};
  const std::vector<Operand> seed = new_unknowns(seeding, goal.bound.count());
  seeding.left = {{goal.demand_for(seed)}};
  seeding.right = {{term_on(reached, concatenated(seed, seed)), view.best}};
  if (view.best != Best::No) seeding.right.front().term.components.push_back(Operand::constant(0));
  add_rule(std::move(seeding));
}

// Each station gets the rows of its view that have a wanted value in the passed columns.
void Demand::Rewriter::derive_from_exits(Instance& instance, const Goal& goal, const Passage& passage) {
  std::vector<Id> found{goal.result};
  for (const Passage::Station& station : std::span(passage.stations).subspan(1))
    found.push_back(new_name(*station.view, ".found"));
  for (const Passage::Step& step : passage.steps) {
    View::Rule rule = *step.rule;
    Term start = step.next ? term_on(found[*step.next], take_term(rule.left, step.read).components)
                           : goal.demand_for(passage.stations[step.station].passed_of(rule.head()));
    pass_rule(rule, instance, goal, start);
    rule.left.literals.emplace_back(std::move(start));
    rule.right.front().term.name.value = found[step.station];
    add_rule(std::move(rule));
  }
}

// Each station gets the seeds, with the values of its other columns whose answers are answers of that seed too.
void Demand::Rewriter::derive_towards_exits(Instance& instance, const Goal& goal, const Passage& passage) {
  std::vector<Id> reached(passage.stations.size());
  for (std::size_t i = 0; i < reached.size(); ++i) reached[i] = new_name(*passage.stations[i].view, ".reached");
  add_seeds(goal, reached.front());
  for (const Passage::Step& step : passage.steps) {
    View::Rule rule = *step.rule;
    const std::vector<Operand> seed = new_unknowns(rule, goal.bound.count());
    const auto reaching = [&](std::size_t station, const Term& term) {
      const std::vector<Operand> others = operands_at(term.components, passage.stations[station].others());
      return term_on(reached[station], concatenated(seed, others));
    };
    Term& head = rule.right.front().term;
    Term start = reaching(step.station, head);
    if (step.next) {
      head = reaching(*step.next, take_term(rule.left, step.read));
    } else {
      const std::vector<Operand> answer = passage.stations[step.station].passed_of(head);
      head = term_on(goal.result, {}, head.place);
      for (std::uint32_t column = 0, bound = 0; column < goal.view->predicate.second; ++column)
        head.components.push_back(goal.bound.has(column) ? seed[bound++] : answer[column - bound]);
    }
    pass_rule(rule, instance, goal, start);
    rule.left.literals.emplace_back(std::move(start));
    add_rule(std::move(rule));
  }
}

// `reached` has each seed with all the bound columns whose answers are answers of that seed too; for a least sum, also
// with the least that is to be added to them.
void Demand::Rewriter::derive_by_one_search(Instance& instance, const Goal& goal, const Factoring& factoring) {
  using Is = LinearRule::Is;
  const View& view = *goal.view;
  const bool sums = view.best != Best::No;
  const Id reached = new_name(view, ".reached");
  const auto bound_of = [&](const Term& term) { return operands_at(term.components, goal.bound); };
  add_seeds(goal, reached);
  for (std::size_t i = 0; i < factoring.rules.size(); ++i) {
    View::Rule rule = factoring.rules[i];
    const LinearRule shape = factoring.shapes[i];
    if (shape.repeats_step) {
      add_found_by_search(goal, reached, std::move(rule), instance);
      continue;
    }
    Term& head = rule.right.front().term;
    head.name.value = goal.result;
    Term start;
    if (shape.is == Is::Doubled) {
      const Term onward = std::get<Term>(rule.left.literals[shape.onward]);
      start = term_on(goal.result, take_term(rule.left, shape.read).components);
      head = term_on(reached, concatenated(bound_of(start), bound_of(onward)));
      rule.left.literals.clear();
    } else if (shape.is == Is::MovesFree) {
      start = term_on(goal.result, take_term(rule.left, shape.read).components);
    } else {
      const std::vector<Operand> own_seed = new_unknowns(rule, goal.bound.count());
      start = term_on(reached, concatenated(own_seed, bound_of(head)));
      if (shape.is == Is::MovesBound) {
        head = term_on(reached, concatenated(own_seed, bound_of(take_term(rule.left, shape.read))));
      } else {
        std::size_t next = 0;
        goal.bound.for_each([&](std::uint32_t column) { head.components[column] = own_seed[next++]; });
      }
    }
    // A demand has no use for the sum.
    if (sums) start.components.push_back(Operand::any());
    pass_rule(rule, instance, goal, start);
    if (sums) {
      const Operand before = start.components.back() = Operand::unknown(add_unknown(rule));
      const Operand after =
          head.components.emplace_back(shape.is == Is::Doubled ? before : Operand::unknown(add_unknown(rule)));
      const Expression weight = Expression::of(Operand::unknown(factoring.weights[i]));
      if (after != before)
        rule.left.literals.emplace_back(Bind{after.value, Expression::of(Op::Add, {Expression::of(before), weight})});
    }
    rule.left.literals.emplace_back(std::move(start));
    add_rule(std::move(rule));
  }
}

// The exit would find all that has been reached once more. Only the seed is reached without a step, so the exit is
// needed only to tell whether a step leads back to that.
void Demand::Rewriter::add_found_by_search(const Goal& goal, Id reached, View::Rule exit, Instance& instance) {
  const std::uint32_t bound = goal.bound.has(0) ? 0 : 1;
  Term& head = exit.right.front().term;
  const Operand from = head.components[bound];
  const Operand to = head.components[1 - bound];
  head.name.value = goal.result;
  add_helper(
      exit,
      {{term_on(reached, {from, to}), Test{Expression::of(Op::NotEqual, {Expression::of(from), Expression::of(to)})}}},
      head);
  const Term start = term_on(reached, {to, from});
  head.components[bound] = to;
  pass_rule(exit, instance, goal, start);
  exit.left.literals.emplace_back(start);
  add_rule(std::move(exit));
}

}  // namespace associon::matcher
