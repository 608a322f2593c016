#pragma once

#include <memory>
#include <span>

#include "matcher/rules/routes.hpp"
#include "matcher/schedule/derivation.hpp"
#include "matcher/schedule/split.hpp"

namespace associon::matcher {

// Brings a stratum up to date with the changes of its inputs, at a cost in proportion to what they touch.
class Upkeep {
 public:
  virtual ~Upkeep() = default;
  // False once recomputing has become cheaper. The relations are then in no particular state, and this is spent.
  virtual bool run() = 0;
};

// For any stratum: removes what may have lost its support, then derives again what still has some.
std::unique_ptr<Upkeep> make_rederiver(Context& context, std::span<const Derivation> derivations, const Inputs& inputs);

// For a split recursion: redoes the fixpoints of the keys that a change touches. It finds them by walking the graph
// backwards, so the relation needs no index on its moving column.
std::unique_ptr<Upkeep> make_part_redoer(Context& context, std::span<const Derivation> derivations, const Split& split,
                                         const Inputs& inputs);
// With few keys, redoing one costs about as much as redoing all.
bool has_many_parts(const Split& split);

}  // namespace associon::matcher
