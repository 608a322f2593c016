#include "matcher/demand/demand.hpp"

#include <algorithm>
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

Demand::Rewriter::Goal& Demand::Rewriter::add_goal(Instance& instance, const View& view, const Bits& bound,
                                                   std::optional<Id> result) {
  std::string stem = std::string(demand_.context_.dictionary().text(view.predicate.first)) + '.';
  for (std::uint32_t column = 0; column < view.predicate.second; ++column) stem += bound.has(column) ? 'b' : 'f';
  return instance.goals.emplace_back(
      Goal{&view, bound, result ? *result : new_name(stem), bound.empty() ? 0 : new_name(stem + ".demand")});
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
  if (const auto shapes = factoring_of(instance.goals.front()))
    return derive_by_one_search(instance, instance.goals.front(), *shapes);
  // Deriving one goal may add others.
  for (std::size_t next = 0; next < instance.goals.size(); ++next) derive_by_magic_sets(instance, instance.goals[next]);
}

// Rewrites the reads of a rule whose bindings begin with those of `start`, which is not among its literals. Tells
// whether the rule can do without `start`.
bool Demand::Rewriter::pass_rule(View::Rule& rule, Instance& instance, const Goal& goal,
                                 const std::optional<Term>& start) {
  demand_.context_.guard().check();
  demand_.depends_on_catalogue_ |= rule.depends_on_catalogue;
  if (rule.copies) return false;
  const View& view = *goal.view;
  Caller caller{rule, &instance, &goal, Bits::only(view.component)};
  Sideways passed;
  if (start) {
    const bool is_demand = start->name.value == goal.demand;
    const bool is_fixed = is_demand && &goal == &instance.goals.front() && goal.bound.within(carried_columns(view));
    const bool grows = view.recursive && !is_fixed;
    passed.add({.literals = {*start}, .rows = goal.rows, .cyclic = instance.cyclic || grows, .finite = !grows},
               unknowns_of(start->components));
    for (std::size_t i = 0; is_demand && !grows && i < goal.values.size(); ++i) {
      if (start->components[i].is_unknown()) passed.limit_values(start->components[i].value, goal.values[i]);
    }
  }
  pass_body(rule.left, passed, caller);
  return caller.repeats_goal;
}

void Demand::Rewriter::derive_by_magic_sets(Instance& instance, const Goal& goal) {
  for (View::Rule rule : goal.view->rules) {
    std::optional<Term> demand;
    if (!goal.bound.empty()) demand = term_on(goal.demand, operands_at(rule.head().components, goal.bound));
    const bool implied = pass_rule(rule, instance, goal, demand);
    if (demand && !implied) rule.left.literals.emplace_back(std::move(*demand));
    rule.right.front().term.name.value = goal.result;
    add_rule(std::move(rule));
  }
}

std::optional<std::vector<LinearRule>> Demand::Rewriter::factoring_of(const Goal& goal) {
  const View& view = *goal.view;
  const bool has_free = goal.bound.count() < view.predicate.second;
  if (goal.rows > (has_free ? kMostSeeds : 1) || goal.bound.within(carried_columns(view))) return std::nullopt;
  std::optional<std::vector<LinearRule>> shapes = linear_rules(view, goal.bound);
  for (std::size_t i = 0; shapes && i < shapes->size(); ++i) {
    const auto fails = [](const Literal& literal) { return can_fail(literal); };
    if ((*shapes)[i].is != LinearRule::Is::MovesBound || std::ranges::none_of(view.rules[i].left.literals, fails))
      continue;
    if (!demand_.options_.may_fail_needlessly) return std::nullopt;
    demand_.fails_needlessly_ = true;
  }
  return shapes;
}

// `reached` has each seed with all the bound columns whose answers are answers of that seed too.
void Demand::Rewriter::derive_by_one_search(Instance& instance, const Goal& goal,
                                            const std::vector<LinearRule>& shapes) {
  const View& view = *goal.view;
  const Id reached = new_name(std::string(demand_.context_.dictionary().text(view.predicate.first)) + ".reached");
  const auto bound_of = [&](const Term& term) { return operands_at(term.components, goal.bound); };
  Query first = view.rules.back();
  const std::vector<Operand> seed = new_unknowns(first, goal.bound.count());
  add_helper(first, {{term_on(goal.demand, seed)}}, term_on(reached, concatenated(seed, seed)));

  for (std::size_t i = 0; i < shapes.size(); ++i) {
    View::Rule rule = view.rules[i];
    Term& head = rule.right.front().term;
    head.name.value = goal.result;
    Term start;
    if (shapes[i].is == LinearRule::Is::Doubled) {
      const Term onward = std::get<Term>(rule.left.literals[shapes[i].onward]);
      start = term_on(goal.result, take_term(rule.left, shapes[i].read).components);
      head = term_on(reached, concatenated(bound_of(start), bound_of(onward)));
      rule.left.literals.clear();
    } else if (shapes[i].is == LinearRule::Is::MovesFree) {
      start = term_on(goal.result, take_term(rule.left, shapes[i].read).components);
    } else {
      const std::vector<Operand> own_seed = new_unknowns(rule, goal.bound.count());
      start = term_on(reached, concatenated(own_seed, bound_of(head)));
      if (shapes[i].is == LinearRule::Is::MovesBound) {
        head = term_on(reached, concatenated(own_seed, bound_of(take_term(rule.left, shapes[i].read))));
      } else {
        std::size_t next = 0;
        goal.bound.for_each([&](std::uint32_t column) { head.components[column] = own_seed[next++]; });
      }
    }
    pass_rule(rule, instance, goal, start);
    rule.left.literals.emplace_back(std::move(start));
    add_rule(std::move(rule));
  }
}

}  // namespace associon::matcher
