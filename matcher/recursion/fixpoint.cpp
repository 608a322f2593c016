#include "matcher/recursion/fixpoint.hpp"

#include <algorithm>
#include <limits>

#include "matcher/delta/stopwatch.hpp"
#include "matcher/recursion/delegate.hpp"
#include "matcher/recursion/partitioned.hpp"
#include "matcher/recursion/reachability.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {

Fixpoint::Fixpoint(Context& context, std::span<const Derivation> derivations, PruningRules pruning,
                   RoundListener* listener)
    : context_(context),
      derivations_(derivations),
      pruning_(pruning),
      listener_(listener),
      chooser_(context, derivations, pruning),
      rounds_(context, derivations,
              {.pruning = pruning, .monotonicity = chooser_.monotonicity(), .keeps_added = listener != nullptr}) {}

void Fixpoint::run() {
  if (delegate != nullptr && proof_ == nullptr && !is_heard() && delegate->run(context_, derivations_, pruning_))
    return;
  rounds_.match_all();
  resume();
}

void Fixpoint::run_until(const Relation& proof) {
  proof_ = &proof;
  run();
}

bool Fixpoint::try_reachability(const Derivation& leader) {
  Relation& target = *leader.target;
  if (chooser_.strategy() != Strategy::Reachability || rounds_.stored() < next_reachability_check_ ||
      target.partial() || is_heard())
    return false;
  next_reachability_check_ = 4 * rounds_.stored();
  bool done = false;
  rounds_.for_each_added([&](Relation&, Relation& added) {
    // The rows of a relation that is to be made transitive are its graph, but only while they are all new.
    if (chooser_.split() == nullptr && added.size() != target.size()) return;
    Reachability search(context_, target, chooser_.split());
    if (!chooser_.is_time_for_reachability(rounds_.stored(), rounds_.rounds(), search.cost_of_listing())) return;
    count_taken(Strategy::Reachability);
    const std::uint64_t routed = added.size();
    const std::uint64_t before = target.size();
    const Stopwatch stopwatch(context_, leader.tally, leader.clause.query->place);
    const std::uint64_t depth = stopwatch.run([&] { return search.finish(added); });
    if (leader.tally) {
      leader.tally->stats.routings += routed;
      leader.tally->stats.created += target.size() - before;
      leader.tally->stats.rounds += 1;
    }
    context_.end_round(*leader.clause.query, rounds_.depth() + depth, rounds_.stored() + target.size() - before);
    done = true;
  });
  return done;
}

void Fixpoint::try_partitioning(const Query& leader) {
  const Mark last = std::exchange(mark_, {Clock::now(), rounds_.stored()});
  next_partitioning_check_ = rounds_.rounds() + rounds_.rounds() / 4 + 1;
  if (is_heard() || proof_ != nullptr || !rounds_.can_share() || !chooser_.is_time_to_partition(rounds_.pending()))
    return;
  std::optional<ShardColumns> columns = find_shard_columns(derivations_);
  if (!columns) return;
  count_taken(Strategy::Partitioned);
  Shards shards(context_, derivations_, *std::move(columns));
  rounds_.take_pending([&](Relation& target, Table rows) { shards.add(target, std::move(rows)); });
  const Pace plain = (mark_.time - last.time) / std::max(1.0, static_cast<double>(mark_.stored - last.stored));
  const auto start = Clock::now();
  Stopwatch(context_, nullptr, leader.place).run([&] {
    shards.run([&](const Shards::Progress& progress) {
      context_.end_round(leader, rounds_.depth() + progress.depth, rounds_.stored() + progress.rows);
      return StrategyChooser::do_shards_pay(progress.rows, progress.rounds, Clock::now() - start, plain);
    });
    shards.finish([&](Relation& target, Table rows) { rounds_.offer(target, std::move(rows)); });
  });
  next_partitioning_check_ = std::numeric_limits<std::uint64_t>::max();
}

void Fixpoint::resume() {
  rounds_.begin();
  if (!rounds_.has_pending()) return;
  const bool begins_plainly = chooser_.strategy() >= Strategy::Reachability;
  if (chooser_.is_recursive()) count_taken(begins_plainly ? Strategy::SemiNaive : chooser_.strategy());
  next_reachability_check_ = tuning.rows_before_reachability;
  next_partitioning_check_ = tuning.rounds_before_partitioning;
  mark_ = {Clock::now()};
  while (rounds_.has_pending()) {
    const Derivation& leader = rounds_.leader();
    const Query& query = *leader.clause.query;
    Stopwatch(context_, nullptr, query.place).run([&] { rounds_.store(); });
    if (is_heard()) {
      listener_->on_round();
      rounds_.for_each_added([&](Relation& target, Relation& added) { listener_->on_rows(target, added.table()); });
    }
    context_.end_round(query, rounds_.depth(), rounds_.stored());
    if (proof_ != nullptr && !proof_->empty()) return;
    if (try_reachability(leader)) continue;
    rounds_.route();
    // The first rounds plan and build indexes, and so tell little of the pace.
    if (rounds_.rounds() == tuning.rounds_before_partitioning / 2) mark_ = {Clock::now(), rounds_.stored()};
    if (rounds_.rounds() >= next_partitioning_check_) try_partitioning(query);
  }
}

}  // namespace associon::matcher
