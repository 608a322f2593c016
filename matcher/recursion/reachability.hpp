#pragma once

#include <memory>
#include <vector>

#include "matcher/boxes/match.hpp"
#include "matcher/recursion/split.hpp"

namespace associon::matcher {

// Copy and constrain: finishes a split recursion by a graph search for each key.
class Reachability {
 public:
  // Without a split, the recursion makes the target transitive, and the target's rows are the graph.
  Reachability(Context& context, Relation& target, const Split* split);

  double cost_of_listing();
  // Adds all that is reached from the `frontier`, which it empties. The target's other rows have been followed already.
  // If the number of rounds is limited, returns how many plain rounds this would have taken; otherwise 0.
  std::uint64_t finish(Relation& frontier);

 private:
  Context& context_;
  Relation& target_;
  const Split* split_;
  Output edges_{2};
  std::vector<std::unique_ptr<Match>> listings_;
};

}  // namespace associon::matcher
