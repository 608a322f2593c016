#pragma once

#include <absl/functional/function_ref.h>

#include <chrono>
#include <memory>
#include <span>

#include "matcher/delta/input_deltas.hpp"
#include "matcher/recursion/derivation.hpp"
#include "matcher/recursion/pruning.hpp"
#include "matcher/recursion/split.hpp"

namespace associon::matcher {

class Ranks;

// A clause that is solved for a few changed rows, which are its transient slot, or for given values of some unknowns.
using SearchVisitor = absl::FunctionRef<void(const Clause& clause, const Bits& given, const std::vector<Operand>& row)>;

inline void visit_rule(SearchVisitor visit, const DeltaRule& rule) { visit(rule.clause(), {}, rule.row()); }

// Brings a stratum up to date with the changes of its inputs, at a cost in proportion to what they touch.
class Upkeep {
 public:
  virtual ~Upkeep() = default;
  // False once recomputing has become cheaper. The relations are then in no particular state, and this is spent.
  virtual bool run() = 0;
  // All that run() may solve, from which the disk's orders are chosen.
  virtual void for_each_search(SearchVisitor visit) = 0;
};

// What every method is given. It must all outlive the upkeep.
struct Maintained {
  Context& context;
  std::span<const Derivation> derivations;
  PruningRules pruning;
  const Inputs& inputs;
  Ranks* ranks = nullptr;                       // if they are known
  std::chrono::nanoseconds derivation_time{0};  // likewise
};

// For any monotone stratum: backward/forward if it has ranks, and otherwise delete and rederive (DRed).
std::unique_ptr<Upkeep> make_backward_forward(const Maintained& stratum);

// For a split recursion: redoes the fixpoints of the keys that a change touches. It finds them by walking the graph
// backwards, so the relation needs no index on its moving column.
std::unique_ptr<Upkeep> make_per_key(const Maintained& stratum, const Split& split);

// For a stratum with choice domains: makes the choices that a change bears on again, in their order.
std::unique_ptr<Upkeep> make_replay(const Maintained& stratum);

}  // namespace associon::matcher
