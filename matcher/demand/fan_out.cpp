#include "matcher/demand/fan_out.hpp"

#include <algorithm>
#include <cmath>

#include "matcher/demand/linear.hpp"
#include "matcher/demand/passage.hpp"
#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

constexpr double kMembersOfCollection = 30;
// A search is taken to reach this many nodes, times its fan-out to the power of kStepsOfSearch.
constexpr double kNodesOfSearch = 4;
constexpr double kStepsOfSearch = 3;
// How much more a recursion costs if each node that it reaches starts a search of its own.
constexpr double kNestedSearches = 1000;
// Views that lie deeper under one another are guessed at, which spares the stack.
constexpr unsigned kDeepestEstimate = 100;

FanOut::Estimate of_searches(double searches, double fan_out, FanOut::Estimate exits) {
  const double nodes = kNodesOfSearch * std::pow(std::max(1.0, fan_out), kStepsOfSearch);
  return {nodes * std::max(1.0, exits.rows), searches * nodes * (1 + exits.work)};
}

}  // namespace

Bits bound_columns_of(const Term& term, const Bits& bound) {
  Bits columns;
  for (std::uint32_t column = 0; column < term.components.size(); ++column) {
    const Operand operand = term.components[column];
    if (operand.is_constant() || (operand.is_unknown() && bound.has(operand.value))) columns.add(column);
  }
  return columns;
}

FanOut::Estimate FanOut::of_relation(const Term& term, const Bits& bound) {
  const auto [name, arity] = predicate_of(term);
  Relation& relation = term.stored_only ? context_.stored(name, arity) : context_.visible(name, arity);
  if (refresh_) refresh_(relation);
  const double rows = relation.sharing(bound_columns_of(term, bound));
  return {rows, rows};
}

FanOut::Estimate FanOut::of(const Literal& literal, const Bits& bound) {
  if (const auto* term = std::get_if<Term>(&literal); term != nullptr && !term->negated) {
    const View* view = views_.find(*term);
    return view != nullptr ? of(*view, bound_columns_of(*term, bound) & view->restrictable) : of_relation(*term, bound);
  }
  if (const auto* either = std::get_if<Either>(&literal)) {
    Estimate all{0, 0};
    for (const Body& branch : either->branches) {
      std::vector<const Literal*> literals;
      for (const Literal& inner : branch.literals) literals.push_back(&inner);
      const Estimate own = of_body(std::move(literals), bound);
      all = {all.rows + own.rows, all.work + own.work};
    }
    return all;
  }
  const auto* member = std::get_if<Member>(&literal);
  return {member != nullptr && !bound.has(member->unknown) ? kMembersOfCollection : 1, 0};
}

// Always goes on to the literal with the fewest rows.
FanOut::Estimate FanOut::of_body(std::vector<const Literal*> literals, Bits bound) {
  for (Estimate all;;) {
    auto next = literals.end();
    Estimate least;
    for (auto at = literals.begin(); at != literals.end(); ++at) {
      if (Bits after = bound; !try_bind(**at, after)) continue;
      const Estimate own = of(**at, bound);
      if (next == literals.end() || own.rows < least.rows) std::tie(next, least) = std::pair(at, own);
    }
    if (next == literals.end()) return all;
    all = {std::min(kEndless, all.rows * least.rows), std::min(kEndless, all.work + all.rows * least.work)};
    try_bind(**next, bound);
    literals.erase(next);
  }
}

bool FanOut::reads_component(const Literal& literal, std::uint32_t component) const {
  bool reads = false;
  for_each_literal(literal, [&](const Literal& inner) {
    const auto* term = std::get_if<Term>(&inner);
    const View* view = term != nullptr ? views_.find(*term) : nullptr;
    reads = reads || (view != nullptr && view->component == component);
  });
  return reads;
}

FanOut::Estimate FanOut::of_passage(const Passage& passage) {
  Estimate exits{0, 0};
  double steps = 0;
  for (const Passage::Step& step : passage.steps) {
    const Passage::Station& station = passage.stations[step.station];
    const Term& head = step.rule->head();
    Bits bound =
        unknowns_of(passage.passes_bound ? station.passed_of(head) : operands_at(head.components, station.others()));
    std::vector<const Literal*> rest;
    for (const Literal& literal : step.rule->left.literals) rest.push_back(&literal);
    if (step.next) {
      if (passage.passes_bound) bound |= unknowns_of(*rest[step.read]);
      rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(step.read));
    }
    const Estimate own = step.rule->copies ? of_relation(std::get<Term>(*rest.front()), bound) : of_body(rest, bound);
    if (step.next) steps += own.rows;
    if (!step.next) exits = {exits.rows + own.rows, exits.work + own.work};
  }
  return of_searches(1, steps / static_cast<double>(passage.stations.size()), exits);
}

FanOut::Estimate FanOut::of_rules(const View& view, const Bits& columns) {
  if (const std::optional<Passage> passage = view.alone ? std::nullopt : find_passage(views_, view, columns))
    return of_passage(*passage);
  const bool carried = columns.within(carried_columns(view));
  Estimate exits{0, 0};
  double step = 0;
  for (const View::Rule& rule : view.rules) {
    Bits bound = unknowns_of(operands_at(rule.head().components, columns));
    std::vector<const Literal*> rest;
    for (const Literal& literal : rule.left.literals) {
      if (rule.copies || !reads_component(literal, view.component)) {
        rest.push_back(&literal);
      } else if (carried) {
        bound |= unknowns_of(literal);
      }
    }
    const bool is_exit = rest.size() == rule.left.literals.size();
    const Estimate own = rule.copies ? of_relation(std::get<Term>(*rest.front()), bound) : of_body(rest, bound);
    if (is_exit) exits = {exits.rows + own.rows, exits.work + own.work};
    if (!is_exit) step += rest.empty() ? 0 : own.rows;
  }
  if (!view.recursive) return exits;
  // A rule that only joins the view with itself steps along what the exits give.
  if (step == 0) step = exits.rows;
  return of_searches(carried || factor(view, columns) ? 1 : kNestedSearches, step, exits);
}

FanOut::Estimate FanOut::of(const View& view, const Bits& columns) {
  if (view.recursive && columns.empty()) return {kEndless, kEndless};
  if (const auto found = known_.find({&view, columns}); found != known_.end()) return found->second;
  if (depth_ == kDeepestEstimate) return {kMembersOfCollection, kMembersOfCollection};
  ++depth_;
  Estimate estimate = of_rules(view, columns);
  --depth_;
  const double most = columns.count() == view.predicate.second ? 1 : columns.empty() ? kEndless : kEndless / 2;
  estimate.rows = std::min(estimate.rows, most);
  return known_[{&view, columns}] = estimate;
}

}  // namespace associon::matcher
