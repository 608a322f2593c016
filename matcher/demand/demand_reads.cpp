// The part of the rewrite that goes through a body: it orders the literals, and gives each read of a view its demand.
#include <algorithm>

#include "matcher/demand/demand_rewriter.hpp"
#include "matcher/demand/names_read.hpp"
#include "matcher/form/function.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/plan/specialise.hpp"

namespace associon::matcher {
namespace {

// Views that read each other twice, level after level, would have helpers without end. Further reads share whole views.
constexpr std::uint32_t kMostInstances = 200;
constexpr std::size_t kMostGoalsOfInstance = 64;
constexpr std::uint32_t kMostBoundColumns = storage::kMaxArity / 2;

const Term* positive_term(const Literal& literal) {
  const auto* term = std::get_if<Term>(&literal);
  return term != nullptr && !term->negated ? term : nullptr;
}

Expression* expression_in(Literal& literal) {
  if (auto* test = std::get_if<Test>(&literal)) return &test->condition;
  if (auto* bind = std::get_if<Bind>(&literal)) return &bind->value;
  auto* member = std::get_if<Member>(&literal);
  return member != nullptr ? &member->collection : nullptr;
}

std::vector<Operand> as_operands(const Bits& unknowns) {
  std::vector<Operand> operands;
  unknowns.for_each([&](Unknown unknown) { operands.push_back(Operand::unknown(unknown)); });
  return operands;
}

// Whether it may give a value that is in no relation, and no part of a bound value.
bool makes_values(const Literal& literal, const Bits& bound) {
  if (const auto* bind = std::get_if<Bind>(&literal)) return !is_plain(bind->value);
  if (const auto* unpack = std::get_if<Unpack>(&literal)) return !bound.has(unpack->whole);
  const auto* either = std::get_if<Either>(&literal);
  if (either == nullptr) return std::holds_alternative<Member>(literal);
  return std::ranges::any_of(either->branches, [](const Body& branch) {
    return std::ranges::any_of(branch.literals, [](const Literal& inner) { return makes_values(inner, {}); });
  });
}

// A demand rule has only a part of the body, and so may lack the guard that excuses a failure. There the literal binds
// nothing where it would fail; the rule itself reports the failure, if it counts.
Literal without_failures(Literal literal, Query& rule) {
  if (!can_fail(literal)) return literal;
  if (auto* bind = std::get_if<Bind>(&literal)) {
    bind->value = Expression::of(Op::Attempt, {std::move(bind->value)});
    bind->strict = false;
  } else if (auto* member = std::get_if<Member>(&literal)) {
    const Unknown element = add_unknown(rule);
    Expression members = Expression::of(Op::Former, {Expression::of(Operand::unknown(element))});
    members.body = std::make_shared<const Body>(Body{{Member{element, std::move(member->collection)}}, {element}});
    member->collection = Expression::of(Op::Attempt, {std::move(members)});
  }
  return literal;
}

}  // namespace

bool Demand::Rewriter::reads_views(const Literal& literal) const {
  return reads_one_of(literal, [&](Id name) { return !views_.named(name).empty(); });
}

bool Demand::Rewriter::is_in_recursion(const Term& term, const Caller& caller) const {
  const auto found = views_.components.find(predicate_of(term));
  return !term.stored_only && found != views_.components.end() && caller.components.has(found->second);
}

// Whether the literal may hold for a part of a view and not for all of it.
bool Demand::Rewriter::needs_complete(const Literal& literal, const Caller& caller) const {
  const Term* term = positive_term(literal);
  if (term == nullptr) return !std::holds_alternative<Either>(literal);
  const View* view = views_.find(*term);
  if (view == nullptr || is_in_recursion(*term, caller)) return false;
  return view->best != Best::No || (caller.goal != nullptr && caller.goal->view->order_matters);
}

// How many rows the literal would add to each binding, if it can be passed now.
std::optional<double> Demand::Rewriter::rank(const Literal& literal, const Sideways& passed, const Caller& caller) {
  Bits after = passed.bound();
  if (!try_bind(literal, after)) return std::nullopt;
  if (const Term* term = positive_term(literal)) {
    const View* view = views_.find(*term);
    if (view == nullptr || caller.goal == nullptr || !is_in_recursion(*term, caller))
      return fan_out_.of(literal, passed.bound()).rows;
    // A recursion goes on as it began, if it can.
    const Bits columns = bound_columns_of(*term, passed.bound());
    if (view == caller.goal->view && !caller.instance->whole && caller.goal->bound.within(columns)) return 1;
    return columns.empty() || caller.instance->whole ? FanOut::kEndless : FanOut::kEndless / 2;
  }
  if (after == passed.bound() || !is_pure(literal)) return std::nullopt;
  if (makes_values(literal, passed.bound()) && !passed.are_finite(unknowns_of(literal) & passed.bound()))
    return std::nullopt;
  const Expression* expression = expression_of(literal);
  const bool generates =
      expression != nullptr && expression->function != nullptr && expression->function->generate != nullptr;
  if (generates || (expression == nullptr && can_fail(literal))) return std::nullopt;
  return fan_out_.of(literal, passed.bound()).rows;
}

void Demand::Rewriter::pass_body(Body& body, Sideways& passed, Caller& caller) {
  std::vector<Literal*> left;
  std::size_t readers = 0;
  for (Literal& literal : body.literals) {
    const bool reads = reads_views(literal);
    readers += reads ? 1 : 0;
    const auto* term = std::get_if<Term>(&literal);
    if (!reads && !can_fail(literal) && (std::holds_alternative<Test>(literal) || (term != nullptr && term->negated))) {
      passed.add_filter(literal);
    } else {
      left.push_back(&literal);
    }
  }
  std::vector<Literal> added;
  while (readers > 0) {
    auto next = left.end();
    double least = 0;
    for (auto at = left.begin(); at != left.end(); ++at) {
      const std::optional<double> rows = rank(**at, passed, caller);
      // At equal cost a relation goes before a view, whose demand it may narrow.
      const auto wins_tie = [&] { return *rows == least && reads_views(**next) && !reads_views(**at); };
      if (rows && (next == left.end() || *rows < least || wins_tie())) std::tie(next, least) = std::pair(at, *rows);
    }
    if (next == left.end()) break;
    readers -= reads_views(**next) ? 1 : 0;
    const bool repeated = caller.repeats_goal;
    pass_step(**next, passed, caller, added);
    if (&body != &caller.rule.left) caller.repeats_goal = repeated;
    left.erase(next);
  }
  for (Literal* literal : left) {
    if (std::optional<Term> ready = rewrite_literal(*literal, passed, caller)) added.emplace_back(std::move(*ready));
  }
  std::ranges::move(added, std::back_inserter(body.literals));
}

void Demand::Rewriter::pass_step(Literal& literal, Sideways& passed, Caller& caller, std::vector<Literal>& added) {
  Bits after = passed.bound();
  try_bind(literal, after);
  Bits unknowns = unknowns_of(literal) & after;
  const bool reads = reads_views(literal);
  const Term* term = positive_term(literal);
  Sideways::Step step{.computes = makes_values(literal, passed.bound())};
  step.finite = term != nullptr || passed.are_finite(unknowns & passed.bound());
  // A step that only passes on parts of finite values is finite by the same terms.
  step.computes = step.computes || (term == nullptr && step.finite);
  for_each_literal(literal, [&](const Literal& inner) {
    const Term* read = positive_term(inner);
    step.cyclic = step.cyclic || (read != nullptr && is_in_recursion(*read, caller));
  });
  constexpr double kRowsOfRecursion = 100;
  step.rows = step.cyclic ? kRowsOfRecursion : fan_out_.of(literal, passed.bound()).rows;
  if (term != nullptr && !reads && !step.cyclic && after == passed.bound()) passed.add_filter(literal);

  if (std::optional<Term> ready = rewrite_literal(literal, passed, caller)) {
    step.literals.emplace_back(*ready);
    added.emplace_back(std::move(*ready));
  }
  step.literals.push_back(without_failures(literal, caller.rule));
  passed.add(std::move(step), unknowns);
}

// Returns the term that holds once the literal's views are complete for a binding, if it has to wait for that.
std::optional<Term> Demand::Rewriter::rewrite_literal(Literal& literal, const Sideways& passed, Caller& caller) {
  if (!reads_views(literal)) return std::nullopt;
  Bits given = unknowns_of(literal) & passed.bound();
  if (!passed.is_cyclic(given) || !needs_complete(literal, caller)) {
    rewrite_reads(literal, passed, caller);
    return std::nullopt;
  }
  if (!demand_.options_.may_wait || (caller.goal != nullptr && caller.goal->view->order_matters)) {
    rewrite_reads(literal, passed.acyclic(), caller);
    return std::nullopt;
  }
  const Term asked = term_on(new_name("asked"), as_operands(given));
  const Term ready = term_on(new_name("ready"), asked.components);
  add_helper(caller.rule, passed.body_for(given), asked);
  Sideways inner;
  inner.add({.literals = {asked}, .rows = passed.values_of(given), .cyclic = true}, given);
  rewrite_reads(literal, inner, caller);
  add_helper(caller.rule, {{asked}}, ready, waiting_++);
  return ready;
}

void Demand::Rewriter::rewrite_reads(Literal& literal, const Sideways& passed, Caller& caller) {
  if (auto* term = std::get_if<Term>(&literal)) {
    const View* view = views_.find(*term);
    if (view == nullptr) return;
    term->name.value = caller.goal != nullptr && is_in_recursion(*term, caller)
                           ? read_in_recursion(*view, *term, passed, caller)
                           : read_from_outside(*view, *term, passed, caller);
  } else if (auto* either = std::get_if<Either>(&literal)) {
    for (Body& branch : either->branches) {
      Sideways own = passed;
      pass_body(branch, own, caller);
    }
  } else if (auto* none = std::get_if<None>(&literal)) {
    Body body = *none->body;
    Sideways own = passed;
    pass_body(body, own, caller);
    none->body = std::make_shared<const Body>(std::move(body));
  } else if (Expression* expression = expression_in(literal)) {
    rewrite_reads(*expression, passed, caller);
  }
}

// `key` is the first argument, if the expression is the map of an image.
void Demand::Rewriter::rewrite_reads(Expression& expression, const Sideways& passed, Caller& caller, Operand key) {
  std::vector<Expression>& operands = expression.operands;
  if (expression.op == Op::Relation) {
    if (operands.front().op != Op::Constant) return rewrite_computed_name(expression, passed, caller);
    operands.front().value = read_name(operands.front().value, key, passed, caller);
    return;
  }
  if (expression.body) {
    // The value is passed as one more literal, so that its reads get their demand from the body's solutions.
    Body body = *expression.body;
    const auto position = static_cast<std::ptrdiff_t>(body.literals.size());
    if (!operands.empty()) body.literals.emplace_back(Test{std::move(operands.front())});
    const bool has_reads = !operands.empty() && reads_views(body.literals.back());
    if (!operands.empty() && !has_reads) {
      operands.front() = std::move(std::get<Test>(body.literals.back()).condition);
      body.literals.pop_back();
    }
    Sideways own = passed;
    pass_body(body, own, caller);
    if (has_reads) {
      operands.front() = std::move(std::get<Test>(body.literals[position]).condition);
      body.literals.erase(body.literals.begin() + position);
    }
    expression.body = std::make_shared<const Body>(std::move(body));
  }
  const bool is_image = expression.op == Op::Image || expression.op == Op::Apply || expression.op == Op::Images;
  for (std::size_t i = expression.body || is_image ? 1 : 0; i < operands.size(); ++i)
    rewrite_reads(operands[i], passed, caller);
  if (is_image) rewrite_map(expression, passed, caller);
}

// The map of `f{a}` is wanted for the key a, and that of `f[s]` for each member of s.
void Demand::Rewriter::rewrite_map(Expression& image, const Sideways& passed, Caller& caller) {
  Expression& map = image.operands.front();
  if (image.operands.size() == 1) return rewrite_reads(map, passed, caller);
  const Expression& first = image.operands[1];
  if (image.op != Op::Images && first.op != Op::Spread)
    return rewrite_reads(map, passed, caller, is_plain(first) ? operand_of(first) : Operand::any());
  const Expression& keys = first.op == Op::Spread ? first.operands.front() : first;
  const Bits given = unknowns_of(keys);
  // Within a recursion, a set that is itself derived on demand may be incomplete when the demand rule looks at it.
  const bool gives_demand = given.within(passed.bound()) && passed.are_finite(given) && is_pure(Test{keys}) &&
                            !(passed.is_cyclic(given) && reads_relations(Test{keys}));
  if (!gives_demand || !reads_views(Test{map})) return rewrite_reads(map, passed, caller);
  const Unknown key = add_unknown(caller.rule);
  const Literal member = Member{key, keys};
  Sideways with_key = passed;
  with_key.add(
      {.literals = {without_failures(member, caller.rule)}, .rows = fan_out_.of(member, given).rows, .computes = true},
      given | Bits::only(key));
  rewrite_reads(map, with_key, caller, Operand::unknown(key));
}

// `rel(E)` becomes `if E = view then … else rel(E)`, for each view.
void Demand::Rewriter::rewrite_computed_name(Expression& relation, const Sideways& passed, Caller& caller) {
  rewrite_reads(relation.operands.front(), passed, caller);
  const Expression original = relation;
  std::optional<Id> last;
  for (const auto& entry : views_.by_predicate) {
    const Id name = entry.first.first;
    if (std::exchange(last, name) == name) continue;
    Expression view = original;
    view.operands.front() = Expression::of(Operand::constant(read_name(name, {}, passed, caller)));
    Expression is_view =
        Expression::of(Op::Equal, {original.operands.front(), Expression::of(Operand::constant(name))});
    relation = Expression::of(Op::If, {std::move(is_view), std::move(view), std::move(relation)}, original.place);
  }
}

// A relation as a set has all its lengths, so they get one scratch name.
Id Demand::Rewriter::read_name(Id name, Operand key, const Sideways& passed, Caller& caller) {
  const std::vector<const View*> lengths = views_.named(name);
  if (lengths.empty()) return name;
  demand_.depends_on_catalogue_ = true;
  const auto term_for = [&](const View& view) {
    Term term = term_on(name, std::vector<Operand>(view.predicate.second));
    if (term.components.size() > 1) term.components.front() = key;
    return term;
  };
  if (lengths.size() == 1) return read_from_outside(*lengths.front(), term_for(*lengths.front()), passed, caller);
  const Id all = new_name(demand_.context_.dictionary().text(name));
  for (const View* view : lengths) {
    const Id read = read_from_outside(*view, term_for(*view), passed, caller, all);
    if (read == all) continue;
    const Query copying{.unknowns = std::vector<UnknownInfo>(view->predicate.second), .text = caller.rule.text};
    const std::vector<Operand> row = as_operands(Bits::below(view->predicate.second));
    add_helper(copying, {{term_on(read, row)}}, term_on(all, row));
  }
  return all;
}

Id Demand::Rewriter::read_in_recursion(const View& view, const Term& term, const Sideways& passed, Caller& caller) {
  Instance& instance = *caller.instance;
  const Goal& own = *caller.goal;
  Bits columns = instance.whole ? Bits() : bound_columns_of(term, passed.bound()) & view.restrictable;
  if (&view == own.view && own.bound.within(columns)) columns = own.bound;
  const auto found = std::ranges::find_if(
      instance.goals, [&](const Goal& goal) { return goal.view == &view && goal.bound == columns; });
  const bool is_new = found == instance.goals.end();
  if (columns.empty() || (is_new && instance.goals.size() == kMostGoalsOfInstance)) return whole(view);
  Goal& goal = is_new ? add_goal(instance, view, columns) : *found;
  if (&goal == &own &&
      operands_at(term.components, columns) == operands_at(caller.rule.right.front().term.components, columns)) {
    caller.repeats_goal = true;
  } else {
    add_demand(goal, term, passed, caller);
  }
  return goal.result;
}

// With `result`, the view is derived under that name, unless it is read whole.
Id Demand::Rewriter::read_from_outside(const View& view, const Term& term, const Sideways& passed, Caller& caller,
                                       std::optional<Id> result) {
  const Bits columns = instances_ < kMostInstances ? columns_to_bind(view, term, passed) : Bits();
  if (columns.empty() || columns.count() > kMostBoundColumns) return whole(view);
  ++instances_;
  Instance instance{.cyclic = passed.is_cyclic(unknowns_of(operands_at(term.components, columns)))};
  Goal& goal = add_goal(instance, view, columns, result);
  if (!borrow_demand(goal, term, passed)) add_demand(goal, term, passed, caller);
  derive(instance);
  return goal.result;
}

// A recursion may do better with fewer columns than it could have: it then searches from the other end, or for fewer
// seeds.
Bits Demand::Rewriter::columns_to_bind(const View& view, const Term& term, const Sideways& passed) {
  Bits columns = bound_columns_of(term, passed.bound()) & view.restrictable;
  const auto cost_of = [&](const Bits& some) {
    return passed.values_of(unknowns_of(operands_at(term.components, some))) * fan_out_.of(view.predicate, some).work;
  };
  constexpr std::uint32_t kMostColumnsTried = 8;
  while (view.recursive && columns.count() > 1 && columns.count() <= kMostColumnsTried) {
    Bits best = columns;
    columns.for_each([&](std::uint32_t column) {
      if (const Bits fewer = columns - Bits::only(column); cost_of(fewer) < cost_of(best)) best = fewer;
    });
    if (std::exchange(columns, best) == best) break;
  }
  return columns;
}

// A demand of one row that comes from one scratch relation, and does not grow, need not be copied from there.
bool Demand::Rewriter::borrow_demand(Goal& goal, const Term& term, const Sideways& passed) const {
  const std::vector<Operand> wanted = operands_at(term.components, goal.bound);
  const Bits unknowns = unknowns_of(wanted);
  const Term* source = unknowns.count() == wanted.size() ? passed.only_term_for(unknowns) : nullptr;
  if (source == nullptr || passed.values_of(unknowns) > 1 || passed.is_cyclic(unknowns)) return false;
  const auto [name, arity] = predicate_of(*source);
  if (!demand_.context_.is_scratch(demand_.context_.visible(name, arity)) ||
      (goal.view->recursive && !goal.bound.within(carried_columns(*goal.view))))
    return false;
  goal.demand = *source;
  for (std::size_t i = 0; i < wanted.size(); ++i)
    goal.positions[i] = std::ranges::find(source->components, wanted[i]) - source->components.begin();
  std::ranges::replace_if(goal.demand.components, &Operand::is_unknown, Operand::any());
  return true;
}

void Demand::Rewriter::add_demand(Goal& goal, const Term& term, const Sideways& passed, const Caller& caller) {
  const std::vector<Operand> wanted = operands_at(term.components, goal.bound);
  if (goal.values.empty()) {
    for (const Operand operand : wanted) goal.values.push_back(passed.values_of(unknowns_of({&operand, 1})));
    goal.rows = passed.values_of(unknowns_of(wanted));
  }
  add_helper(caller.rule, passed.body_for(unknowns_of(wanted)), goal.demand_for(wanted));
}

}  // namespace associon::matcher
