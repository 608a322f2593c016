#pragma once

#include <optional>

#include "query/language/columns.hpp"
#include "query/language/later_words.hpp"
#include "query/language/lower.hpp"
#include "query/language/tree/walk.hpp"

// What a statement means may depend on the declarations and relations at the time when it runs.
namespace associon::query::language {

// Throws Error for a term of the wrong length, and tells whether elaborate() would change the root.
bool needs_elaborating(const Node& root, const Environment& environment);
void elaborate(Node& root, bool is_right, const Environment& environment);

// The tree with its columns placed, and its calls made applications where a relation now wins; nothing if that is the
// tree itself. Throws Error.
template <class Tree>
std::optional<Tree> elaborated(const Tree& tree, const Environment& environment) {
  bool needed = false;
  for_each_root(tree, [&](const Node& root, bool) { needed = needs_elaborating(root, environment) || needed; });
  if (!needed) return std::nullopt;
  Tree copy = tree;
  for_each_root(copy, [&](Node& root, bool is_right) { elaborate(root, is_right, environment); });
  return copy;
}

}  // namespace associon::query::language
