#pragma once

#include <absl/functional/function_ref.h>

#include <algorithm>
#include <span>

#include "query/language/tree/node.hpp"

// Small questions about the shape of a node.
namespace associon::query::language {

// An unknown, a `?`, or a tuple with one of these in it: something that can be matched against a value.
inline bool is_pattern(const Node& node) {
  return node.is == Is::Unknown || node.is == Is::Any ||
         (node.is == Is::Tuple && std::ranges::any_of(node.parts, is_pattern));
}

// A pattern that has no value, because of a `?` in it.
inline bool has_any(const Node& node) {
  return node.is == Is::Any || (node.is == Is::Tuple && std::ranges::any_of(node.parts, has_any));
}

// The operands of `and`, or the node alone.
inline std::span<const Node> conjuncts(const Node& node) {
  return node.is == Is::And ? std::span<const Node>(node.parts) : std::span(&node, 1);
}

// The parts of a former, aggregate or quantifier that bind its unknowns. Each is a left side, and all must hold.
inline std::span<const Node> binding_parts(const Node& node) {
  const std::span<const Node> parts = node.parts;
  if (node.is == Is::Forall) return parts.first(parts.size() - 1);
  return node.is == Is::Filter || node.is == Is::Exists ? parts : parts.last(1);
}

// The node and all below it, in the order of the text.
inline void for_each_node(const Node& node, absl::FunctionRef<void(const Node&)> visit) {
  visit(node);
  for (const Node& part : node.parts) for_each_node(part, visit);
}

inline bool is_chosen(const Node& unknown) { return unknown.text.front() == 'y'; }
inline bool is_numbered(const Node& unknown) { return unknown.text.front() != '?'; }
// Such as `x86`.
inline bool looks_like_name(const Node& unknown) { return is_numbered(unknown) && unknown.text.size() > 2; }

}  // namespace associon::query::language
