#include "query/souffle/check/grounding.hpp"

#include <absl/container/flat_hash_map.h>
#include <fmt/core.h>

#include <algorithm>

namespace associon::query::souffle {
namespace {

using Blocked = absl::FunctionRef<bool(const Node&)>;

bool never(const Node& /*value*/) { return false; }
bool is_negated_group(const Node& literal) { return literal.is == Is::Not && literal.parts[0].is == Is::And; }

// The first part that keeps a value from being computed or, as a pattern, from being matched; null if none does.
const Node* gap_in(const Node& value, const Names& bound, bool pattern, Blocked blocked = never) {
  if (value.is == Is::Variable) return bound.contains(value.text) ? nullptr : &value;
  if (value.is == Is::Wildcard) return pattern ? nullptr : &value;
  if (blocked(value)) return &value;
  if (value.is == Is::Aggregate) return gap_in(value.parts[kInjected], bound, false);
  for (const Node& part : value.parts) {
    const bool part_is_pattern = pattern && (is_structure(value) || value.is == Is::Atom);
    if (const Node* gap = gap_in(part, bound, part_is_pattern, blocked)) return gap;
  }
  return nullptr;
}

void bind_pattern(const Node& pattern, Names& bound) {
  if (pattern.is == Is::Variable) bound.insert(pattern.text);
  if (!is_structure(pattern) && pattern.is != Is::Atom) return;
  for (const Node& part : pattern.parts) bind_pattern(part, bound);
}

struct Scope {
  Names known;  // the variables of this body and of those around it
  Names bound;
};

const Node* ground(const Node& body, const Node& results, Scope& scope);

std::vector<const Node*> shared_variables(const Node& group, const Scope& scope) {
  std::vector<const Node*> shared;
  Names seen;
  for_each_variable(group, [&](const Node& variable) {
    if (scope.known.contains(variable.text) && seen.insert(variable.text).second) shared.push_back(&variable);
  });
  return shared;
}

const Node* first_unbound(const std::vector<const Node*>& variables, const Names& bound) {
  const auto found =
      std::ranges::find_if(variables, [&](const Node* variable) { return !bound.contains(variable->text); });
  return found == variables.end() ? nullptr : *found;
}

const Node* ground_either(const Node& either, Scope& scope) {
  const std::vector<const Node*> shared = shared_variables(either, scope);
  for (const Node& branch : either.parts) {
    Scope inner = scope;
    if (const Node* gap = ground(branch, {}, inner)) return gap;
    if (const Node* gap = first_unbound(shared, inner.bound)) return gap;
  }
  for (const Node* variable : shared) scope.bound.insert(variable->text);
  return nullptr;
}

const Node* gap_in_aggregates(const Node& node) {
  if (node.is == Is::Aggregate) {
    Scope inner;
    for (const Node& variable : node.parts[kInjected].parts) inner.bound.insert(variable.text);
    inner.known = inner.bound;
    return ground(node.parts[kBody], node.parts[kTarget], inner);
  }
  for (const Node& part : node.parts) {
    if (const Node* gap = gap_in_aggregates(part)) return gap;
  }
  return nullptr;
}

const Node* gap_in_literal(const Node& literal, const Scope& scope) {
  if (literal.is == Is::Or) return nullptr;
  if (is_negated_group(literal)) {
    if (const Node* gap = first_unbound(shared_variables(literal, scope), scope.bound)) return gap;
    Scope inner = scope;
    return ground(literal.parts[0], {}, inner);
  }
  const Node* gap = nullptr;
  if (is_equation(literal)) {
    const bool left_is_pattern = gap_in(literal.parts[1], scope.bound, false) == nullptr;
    gap = gap_in(literal.parts[0], scope.bound, left_is_pattern);
    if (gap == nullptr) gap = gap_in(literal.parts[1], scope.bound, true);
  } else {
    gap = gap_in(literal.is == Is::Not ? literal.parts[0] : literal, scope.bound, true);
  }
  return gap != nullptr ? gap : gap_in_aggregates(literal);
}

const Node* ground(const Node& body, const Node& results, Scope& scope) {
  for (const Node* variable : own_variables(body, results)) scope.known.insert(variable->text);
  std::vector<const Node*> waiting;
  for (const Node& literal : body.parts) {
    if (literal.is == Is::Or) waiting.push_back(&literal);
  }
  const Node* gap = nullptr;
  do {
    scope.bound = bound_by(body, std::move(scope.bound));
  } while (
      std::erase_if(waiting, [&](const Node* either) { return (gap = ground_either(*either, scope)) == nullptr; }) > 0);
  if (gap == nullptr) gap = gap_in(results, scope.bound, false);
  for (const Node& literal : body.parts) {
    if (gap == nullptr) gap = gap_in_literal(literal, scope);
  }
  return gap != nullptr ? gap : gap_in_aggregates(results);
}

}  // namespace

void for_each_variable(const Node& node, absl::FunctionRef<void(const Node&)> visit) {
  if (node.is == Is::Variable) visit(node);
  for (const Node& part : (node.is == Is::Aggregate ? node.parts[kInjected] : node).parts)
    for_each_variable(part, visit);
}

std::vector<const Node*> own_variables(const Node& body, const Node& results) {
  std::vector<const Node*> own;
  // For each variable the only group that it has been seen in, or null once it is among the own.
  absl::flat_hash_map<std::string, const Node*> homes;
  const auto note = [&](const Node& holder) {
    const Node* group = holder.is == Is::Or || is_negated_group(holder) ? &holder : nullptr;
    for_each_variable(holder, [&](const Node& variable) {
      const Node*& home = homes.try_emplace(variable.text, &holder).first->second;
      if (home == nullptr || home == group) return;
      home = nullptr;
      own.push_back(&variable);
    });
  };
  note(results);
  std::ranges::for_each(body.parts, note);
  return own;
}

Names bound_by(const Node& body, Names given, Blocked blocked) {
  std::vector<const Node*> equations;
  for (const Node& literal : body.parts) {
    if (literal.is == Is::Atom) bind_pattern(literal, given);
    if (is_equation(literal)) equations.push_back(&literal);
  }
  const auto solve = [&](const Node* equation) {
    for (const std::size_t side : {0, 1}) {
      if (gap_in(equation->parts[side], given, false, blocked) != nullptr) continue;
      bind_pattern(equation->parts[1 - side], given);
      return true;
    }
    return false;
  };
  // Going back and forth solves a chain of equations at once, whichever way it is written.
  while (std::erase_if(equations, solve) > 0) std::ranges::reverse(equations);
  return given;
}

Names bound_by(const Node& body, Names given) { return bound_by(body, std::move(given), never); }

void check_grounded(const Node& rule) {
  Scope scope;
  const Node* gap = ground(rule.parts[kBody], rule.parts[kHeads], scope);
  if (gap == nullptr) return;
  const std::string name = written_name(*gap);
  if (name.empty()) refuse(gap->place, "nothing gives this a value", "`_` can stand only where a value is matched");
  refuse(gap->place, fmt::format("variable `{}` is not grounded", name),
         "bind it in an atom that is not negated, or with `=`");
}

}  // namespace associon::query::souffle
