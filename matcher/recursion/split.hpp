#pragma once

#include <deque>
#include <optional>
#include <span>
#include <vector>

#include "matcher/recursion/derivation.hpp"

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
// An estimate, from the rows so far.
double count_keys(const Split& split);
// Whether the recursion only makes a relation of two columns transitive, so that its first rows can be the graph.
bool only_makes_transitive(Context& context, std::span<const Derivation> recursion);
// Such a recursion with `t(a, c)` from `t(a, b)` and each other rule's `(b, c)` in place of the rules that double: it
// has the same result, and is split. Its clauses point into `queries`. Empty if some rule's head has a constant.
std::vector<Derivation> linearised(Context& context, std::span<const Derivation> recursion, std::deque<Query>& queries);

}  // namespace associon::matcher
