#pragma once

#include <optional>
#include <span>
#include <vector>

#include "matcher/schedule/derivation.hpp"

// Copy and constrain. A recursion that carries all columns of its relation but one through unchanged is a separate
// fixpoint for each key: what can be reached, in one graph that all keys share, from the key's image.
namespace associon::matcher {

struct Split {
  // A recursive derivation without its recursive slot: its solutions are edges of the graph.
  struct Edges {
    Clause clause;
    Unknown from = 0;
    Unknown to = 0;
    const Derivation* origin = nullptr;
  };

  Relation* target = nullptr;
  std::uint32_t moving = 0;  // the column that is not carried
  std::vector<Edges> edges;
  std::vector<const Derivation*> bases;
};

// Nothing if the recursion has another shape. The result points into `recursion`.
std::optional<Split> find_split(Context& context, std::span<const Derivation> recursion);
// Whether the recursion only makes a relation of two columns transitive, so that its first rows can be the graph.
bool only_makes_transitive(Context& context, std::span<const Derivation> recursion);

// For each key of `frontier`, the rows that `known` lacks and that lie along `graph` from its image. Both have the
// moving column as their set column, and all of `known` outside the frontier has been followed already.
Table follow(Context& context, const Table& graph, const Table& frontier, const Table& known);

}  // namespace associon::matcher
