#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "query/language/analysis/pattern.hpp"
#include "query/language/lowering/constant.hpp"
#include "query/language/lowering/lowerer.hpp"
#include "storage/value/text.hpp"

namespace associon::query::language {
namespace {

using matcher::Bind;
using matcher::Body;
using matcher::Op;
using matcher::Test;

// A tuple with nothing to compute in it can be matched as well as built.
bool is_plain_pattern(const Node& node) {
  return node.is <= Is::Variable || (node.is == Is::Tuple && std::ranges::all_of(node.parts, is_plain_pattern));
}

// Such a membership is a join, which the matcher can index and recurse through.
bool reads_relation(const Node& collection) {
  return collection.is == Is::Relation || (collection.is == Is::Image && collection.parts[0].is == Is::Relation);
}

matcher::None none(Body body) { return {std::make_shared<const Body>(std::move(body))}; }

}  // namespace

Lowerer::Lowerer(Bindings bindings, const Environment& environment)
    : bindings_(std::move(bindings)), environment_(environment) {
  if (bindings_.refusals.empty()) return;
  const Report& refusal = bindings_.refusals.front();
  throw storage::Error(storage::Fault::Program, refusal.message, refusal.place, refusal.hint);
}

void Lowerer::add(const Node& condition, Body& body) {
  if (condition.is == Is::And) {
    for (const Node& part : condition.parts) add(part, body);
  } else if (condition.is == Is::Term) {
    add_term(condition, body, false);
  } else if (condition.is == Is::Equal) {
    add_equation(condition, body);
  } else if (condition.is == Is::Forall) {
    body.literals.emplace_back(none(inner_body(condition)));
  } else if (condition.is == Is::Non) {
    add_negation(condition.parts[0], body);
  } else if (condition.is == Is::In && (is_pattern(condition.parts[0]) || !is_test(condition))) {
    add_membership(condition, body);
  } else if (condition.is == Is::Or && !is_test(condition)) {
    matcher::Either either;
    for (std::size_t i = 0; i < condition.parts.size(); ++i) {
      add(condition.parts[i], either.branches.emplace_back(body_of({&condition, i})));
    }
    body.literals.emplace_back(std::move(either));
  } else if (condition.is != Is::Always) {
    body.literals.emplace_back(Test{expression(condition)});
  }
}

matcher::Effect Lowerer::effect(const Node& node, Body& left) {
  matcher::Effect effect;
  if (node.is == Is::Non) {
    effect.pattern = body_of({&node.parts[0], 0});
    effect.term = absent_term(node.parts[0], left, effect.pattern);
    effect.term.negated = true;
    return effect;
  }
  effect.term = term_of(node, [&](const Node& component) {
    if (!component.is_best()) return operand(component, left, true);
    effect.best = component.is == Is::Least ? matcher::Best::Least : matcher::Best::Greatest;
    return operand(component.parts[0], left, true);
  });
  return effect;
}

Lowerer::Unknown Lowerer::column(const Node& value, Body& left) {
  if (value.is == Is::Unknown) return bindings_.numbers.at(&value);
  const Unknown unknown = fresh(left);
  left.literals.emplace_back(Bind{.unknown = unknown, .value = plain(value), .takes_om = true});
  return unknown;
}

void Lowerer::finish(matcher::Query& query) {
  query.left.locals.clear();
  query.unknowns = std::move(bindings_.unknowns);
  query.order = std::move(bindings_.order);
}

Lowerer::Unknown Lowerer::fresh(Body& body) {
  body.locals.push_back(bindings_.unknowns.size());
  bindings_.unknowns.emplace_back();
  return body.locals.back();
}

Body Lowerer::body_of(Bindings::Scope scope) const {
  const auto found = bindings_.locals.find(scope);
  return found == bindings_.locals.end() ? Body() : Body{{}, found->second};
}

// The solutions of a former, an aggregate or `exists`; the counterexamples of `forall`.
Body Lowerer::inner_body(const Node& scope) {
  Body body = body_of({&scope, 0});
  for (const Node& part : binding_parts(scope)) {
    for (const Node& literal : conjuncts(part)) {
      literal.is == Is::Term ? add_term(literal, body, scope.is_aggregate()) : add(literal, body);
    }
  }
  if (scope.is != Is::Forall) return body;
  if (Body condition = body_of({&scope, 1}); condition.locals.empty()) {
    add_negation(scope.parts.back(), body);
  } else {
    add(scope.parts.back(), condition);
    body.literals.emplace_back(none(std::move(condition)));
  }
  return body;
}

// Whether the condition neither binds nor joins, so that one expression can decide it.
bool Lowerer::is_test(const Node& condition) const {
  const auto matches = [&](const Node& side) {
    return has_any(side) || bindings_.binders.contains(&side) || goes_through(side);
  };
  if (condition.is_connective()) {
    return std::ranges::all_of(condition.parts, [&](const Node& part) { return is_test(part); });
  }
  if (condition.is == Is::In && reads_relation(condition.parts[1])) return false;
  if (condition.is == Is::In || condition.is == Is::Equal) return std::ranges::none_of(condition.parts, matches);
  return condition.is != Is::Term;
}

bool Lowerer::is_never_om(const Node& node) const {
  if (node.is_arithmetic()) return std::ranges::all_of(node.parts, [&](const Node& part) { return is_never_om(part); });
  if (node.is == Is::Unknown || node.is == Is::Tuple) return true;
  return constant_of(node, environment_).value_or(storage::kOm) != storage::kOm;
}

bool Lowerer::uses_one_of(const Node& node, std::span<const Unknown> unknowns) const {
  if (node.is == Is::Unknown) return std::ranges::find(unknowns, bindings_.numbers.at(&node)) != unknowns.end();
  return std::ranges::any_of(node.parts, [&](const Node& part) { return uses_one_of(part, unknowns); });
}

void Lowerer::add_negation(const Node& condition, Body& body) {
  Body inner;
  if (condition.is == Is::Exists) {
    inner = inner_body(condition);
  } else if (is_test(condition)) {
    body.literals.emplace_back(Test{operation(Op::Not, condition, {&condition, 1})});
    return;
  } else if (condition.is != Is::Term) {
    add(condition, inner);
  } else {
    matcher::Term term = absent_term(condition, body, inner);
    term.negated = inner.literals.empty();
    if (term.negated) return body.literals.push_back(std::move(term));
    inner.literals.emplace_back(std::move(term));
  }
  body.literals.emplace_back(none(std::move(inner)));
}

void Lowerer::add_equation(const Node& equation, Body& body) {
  const Node* first = &equation.parts[0];
  const Node* second = &equation.parts[1];
  const auto is_matched = [&](const Node& side) {
    return side.is == Is::Tuple && (has_any(side) || bindings_.binders.contains(&side));
  };
  if (first->is == Is::Om || second->is == Is::Om) {
    const Node& other = first->is == Is::Om ? *second : *first;
    return body.literals.push_back(Test{has_any(other) ? truth(false) : comparison(equation)});
  }
  add_keys(*first, *second, body);
  add_keys(*second, *first, body);
  if (is_matched(*first) || (second->is == Is::Unknown && first->is != Is::Unknown)) std::swap(first, second);
  const bool both_ways =
      first->is == Is::Unknown && second->is == Is::Tuple && is_plain_pattern(*second) && is_pattern(*second);
  if (is_matched(*second) || both_ways) {
    const Unknown whole = first->is == Is::Unknown ? bindings_.numbers.at(first) : fresh(body);
    if (first->is != Is::Unknown) body.literals.emplace_back(Bind{whole, plain(*first)});
    unpack(whole, *second, body);
  } else if (first->is == Is::Unknown) {
    body.literals.emplace_back(Bind{bindings_.numbers.at(first), plain(*second)});
  } else {
    body.literals.emplace_back(Test{comparison(equation)});
  }
}

// Returns the unknown that holds the member.
Lowerer::Unknown Lowerer::add_membership(const Node& membership, Body& body) {
  const Node& element = membership.parts[0];
  const bool matched =
      has_any(element) || bindings_.binders.contains(&element) || (is_pattern(element) && is_plain_pattern(element));
  const Unknown member = matched ? match_unknown(element, body) : fresh(body);
  if (!matched) body.literals.emplace_back(Bind{member, plain(element)});
  body.literals.emplace_back(matcher::Member{member, expression(membership.parts[1])});
  return member;
}

void Lowerer::add_term(const Node& term, Body& body, bool counted) {
  matcher::Term lowered = term_of(term, [&](const Node& component) {
    return counted && component.is == Is::Any ? Operand::unknown(fresh(body)) : match(component, body);
  });
  body.literals.emplace_back(std::move(lowered));
}

matcher::Term Lowerer::term_of(const Node& term, absl::FunctionRef<Operand(const Node&)> component) const {
  const Node& name = term.parts[0];
  if (const auto value = constant_of(name, environment_); value && storage::kind_of(*value) != storage::Kind::Name) {
    throw storage::Error(storage::Fault::Program,
                         fmt::format("the first component of a term must be a name, but ${} is {}", name.text,
                                     storage::value_text(environment_.dictionary, *value)),
                         name.place);
  }
  matcher::Term lowered{.name = component(name), .place = term.place};
  for (const Node& part : std::span(term.parts).subspan(1)) lowered.components.push_back(component(part));
  return lowered;
}

// A component that is om matches nothing, so that the absence holds. Only one that cannot be om is computed outside.
matcher::Term Lowerer::absent_term(const Node& term, Body& outer, Body& inner) {
  return term_of(term, [&](const Node& component) {
    const bool outside = is_never_om(component) && !has_any(component) && !uses_one_of(component, inner.locals);
    return outside ? operand(component, outer) : match(component, inner);
  });
}

Lowerer::Operand Lowerer::operand(const Node& node, Body& body, bool strict) {
  if (node.is == Is::Unknown) return Operand::unknown(bindings_.numbers.at(&node));
  Expression value = plain(node);
  if (value.op == Op::Constant && value.value != storage::kOm) return Operand::constant(value.value);
  const Unknown unknown = fresh(body);
  body.literals.emplace_back(Bind{unknown, std::move(value), strict});
  return Operand::unknown(unknown);
}

Lowerer::Operand Lowerer::match(const Node& pattern, Body& body) {
  if (pattern.is == Is::Any) return Operand::any();
  return is_pattern(pattern) ? Operand::unknown(match_unknown(pattern, body)) : operand(pattern, body);
}

Lowerer::Unknown Lowerer::match_unknown(const Node& pattern, Body& body) {
  if (pattern.is == Is::Unknown) return bindings_.numbers.at(&pattern);
  const Unknown whole = fresh(body);
  if (pattern.is == Is::Tuple) unpack(whole, pattern, body);
  return whole;
}

void Lowerer::unpack(Unknown whole, const Node& tuple, Body& body) {
  matcher::Unpack pattern{whole};
  std::vector<Operand>& parts = pattern.parts;
  for (const Node& part : tuple.parts) {
    if (const auto value = constant_of(part, environment_)) {
      parts.push_back(Operand::constant(*value));
    } else if (part.is == Is::Any || is_pattern(part) || is_never_om(part)) {
      parts.push_back(match(part, body));
    } else {
      parts.push_back(Operand::unknown(pattern.computed.emplace_back(fresh(body))));
      body.literals.emplace_back(Bind{.unknown = pattern.computed.back(), .value = plain(part), .takes_om = true});
    }
  }
  while (parts.back() == Operand::constant(storage::kOm)) parts.pop_back();
  body.literals.emplace_back(std::move(pattern));
}

}  // namespace associon::query::language
