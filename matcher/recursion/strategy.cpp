#include "matcher/recursion/strategy.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <atomic>

#include "matcher/tuning.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

constinit std::array<std::atomic<std::uint64_t>, 5> taken{};

}  // namespace

StrategyChooser::StrategyChooser(Context& context, std::span<const Derivation> recursion, PruningRules pruning) {
  absl::flat_hash_set<const Relation*> targets;
  for (const Derivation& derivation : recursion) {
    if (targets.insert(derivation.target).second) targets_.push_back(derivation.target);
  }
  bool in_slots = true;
  for (const Derivation& derivation : recursion) {
    for (const Read& read : reads_of(context, derivation.clause)) {
      if (!targets.contains(read.relation)) continue;
      recursive_ = recursive_ || read.monotone;
      ++delta_rules_;
      in_slots = in_slots && read.slot && read.monotone;
    }
  }
  if (pruning.choices.empty()) monotonicity_ = monotonicity_of(context, recursion, pruning.subsumptions);
  const bool plain =
      pruning.empty() && std::ranges::count(recursion, Best::No, &Derivation::best) == std::ssize(recursion);
  if (recursive_ && plain) split_ = find_split(context, recursion);
  partitions_ = plain && in_slots && !split_;
  if (!recursive_) return;
  if (std::ranges::any_of(recursion, &Derivation::unites)) {
    strategy_ = Strategy::UnionFind;
  } else if (monotonicity_ && !monotonicity_->preferences.empty()) {
    strategy_ = Strategy::BestFirst;
  } else if (split_ || (plain && only_makes_transitive(context, recursion))) {
    strategy_ = Strategy::Reachability;
  } else if (partitions_ && storage::worker_count() > 1) {
    strategy_ = Strategy::Partitioned;
  }
}

bool StrategyChooser::is_time_for_reachability(std::uint64_t stored, std::uint64_t rounds,
                                               double cost_of_listing) const {
  // One key goes through the graph once in any case, so all that a search saves it is the rounds themselves.
  if (split_ && count_keys(*split_) < 1.5)
    return cost_of_listing <= tuning.listing_for_each_round * static_cast<double>(rounds);
  return cost_of_listing <= tuning.listing_for_each_row * static_cast<double>(stored);
}

bool StrategyChooser::is_time_to_partition(std::uint64_t pending) const {
  std::uint64_t held = 0;
  for (const Relation* target : targets_) held += target->size();
  // Each delta rule has a fixed cost in each shard's round. Of many, few have work in any one round.
  const std::uint64_t smallest = tuning.smallest_partitioned_round * std::min<std::uint64_t>(delta_rules_, 16);
  // Rounds that add little to what there is may be the last.
  return partitions_ && pending >= smallest && pending <= tuning.largest_partitioned_round &&
         held <= std::min(tuning.most_rows_copied_to_shards, 100 * pending);
}

bool StrategyChooser::do_shards_pay(std::uint64_t rows, std::uint64_t rounds, std::chrono::nanoseconds time,
                                    Pace plain) {
  return rounds <= tuning.rounds_before_judging_shards + rows / tuning.smallest_round_of_a_shard &&
         time < tuning.shards_grace + tuning.shards_slowdown * plain * static_cast<double>(rows);
}

std::string StrategyChooser::describe() const {
  switch (strategy_) {
    case Strategy::Reachability:
      return fmt::format(
          "  then copy and constrain: a separate fixpoint in column {} for each value of {}, once the rounds have cost "
          "as much as listing the graph\n",
          split_ ? split_->moving + 1 : 2, split_ ? "the others" : "column 1");
    case Strategy::BestFirst:
      return "  then each round routes the best of the associons that wait\n";
    case Strategy::UnionFind:
      return "  then each round merges classes by union-find\n";
    default:
      return "  then each round routes the associons that the round before created\n";
  }
}

std::uint64_t times_taken(Strategy strategy) { return taken[static_cast<std::size_t>(strategy)]; }

void count_taken(Strategy strategy) {
  taken[static_cast<std::size_t>(strategy)].fetch_add(1, std::memory_order_relaxed);
}

}  // namespace associon::matcher
