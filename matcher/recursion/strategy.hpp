#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "matcher/recursion/monotonicity.hpp"
#include "matcher/recursion/pruning.hpp"
#include "matcher/recursion/split.hpp"

namespace associon::matcher {

enum class Strategy : std::uint8_t {
  SemiNaive,     // seminaive.hpp
  BestFirst,     // best_first.hpp
  UnionFind,     // union_find.hpp
  Reachability,  // reachability.hpp
  Partitioned,   // partitioned.hpp
};

// Time for each row.
using Pace = std::chrono::duration<double>;

// The one place that decides how a recursion is evaluated. Running, upkeep and `.explain` all ask it.
class StrategyChooser {
 public:
  // The derivations must outlive it.
  StrategyChooser(Context& context, std::span<const Derivation> recursion, PruningRules pruning = {});

  bool is_recursive() const { return recursive_; }
  // The one that its shape allows. The last two begin as plain rounds, and take over only if these turn out to need it.
  Strategy strategy() const { return strategy_; }
  // Null if the result depends on the order of work.
  const Monotonicity* monotonicity() const { return monotonicity_ ? &*monotonicity_ : nullptr; }
  // For Reachability, unless the recursion only makes a relation transitive.
  const Split* split() const { return split_ ? &*split_ : nullptr; }
  // Whether it may be given to Reachability or Partitioned, after this many rows and with this many still pending.
  bool is_time_for_reachability(std::uint64_t stored, std::uint64_t rounds, double cost_of_listing) const;
  bool is_time_to_partition(std::uint64_t pending) const;
  // Whether to go on with shards that have made this many rows in this many rounds and this time.
  static bool do_shards_pay(std::uint64_t rows, std::uint64_t rounds, std::chrono::nanoseconds time, Pace plain);

  // A line for `.explain`.
  std::string describe() const;

 private:
  std::vector<const Relation*> targets_;
  std::uint64_t delta_rules_ = 0;
  bool recursive_ = false;
  bool partitions_ = false;
  Strategy strategy_ = Strategy::SemiNaive;
  std::optional<Monotonicity> monotonicity_;
  std::optional<Split> split_;
};

// How many recursions of this process the strategy has taken on. For tests.
std::uint64_t times_taken(Strategy strategy);
void count_taken(Strategy strategy);

}  // namespace associon::matcher
