#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "matcher/delta/delta_rule.hpp"
#include "matcher/recursion/monotonicity.hpp"
#include "matcher/recursion/pruning.hpp"

namespace associon::matcher {

// Semi-naive evaluation, a round at a time. A row is first *pending* in the output of its target. store() moves the
// pending rows to the target and makes them its *added* rows, and route() runs the delta rules that read those, which
// gives the next pending rows. The other strategies begin in these rounds, and take over or change a step of them.
class SemiNaive {
 public:
  struct Options {
    PruningRules pruning;
    // If given, candidates are released best first.
    const Monotonicity* monotonicity = nullptr;
    // Whether added() is wanted also for a target that no rule reads.
    bool keeps_added = false;
    // Makes it a shard, which runs inside Context::complete on any one thread. Takes out the rows of other shards.
    std::function<void(Relation& target, Table& rows)> send_away;
  };

  // The derivations must outlive it.
  SemiNaive(Context& context, std::span<const Derivation> derivations, Options options);
  ~SemiNaive();

  // Makes every solution of every derivation pending.
  void match_all();
  // For pending rows from elsewhere. After writing to an output, call begin().
  Output& output(Relation& target);
  void offer(Relation& target, Table rows);
  void begin();

  bool has_pending() const { return !awake_.empty(); }
  // A derivation that the next round works for, to which its errors go.
  const Derivation& leader() const;
  void store();
  void route();

  // Between store() and route().
  void for_each_added(absl::FunctionRef<void(Relation& target, Relation& added)> visit);
  // Between route() and store(), for another strategy to take over.
  std::uint64_t pending() const;
  void take_pending(absl::FunctionRef<void(Relation& target, Table rows)> visit);
  // Whether several threads may run its derivations.
  bool can_share();

  // Since begin(). Best first takes more rounds than plain evaluation would, which its depth does not count.
  std::uint64_t rounds() const { return round_ - rounds_before_; }
  std::uint64_t depth() const { return depth_; }
  std::uint64_t stored() const { return stored_; }
  // False once it has met a value for which the recursion may not be monotone after all.
  bool assumptions_hold() const { return assumptions_hold_; }

 private:
  struct Head;
  struct Delta;
  struct Job;

  Head& head(const Derivation& derivation);
  void wake(Head& head);
  bool is_read(const Head& head) const;
  void begin_round();
  void store_changed();
  std::uint64_t release_best(Head& head);
  void keep_best_rows(Head& head);
  void credit(Head& head, std::uint64_t count);
  void add_job(const Derivation& derivation, Delta* delta);
  void run_job(Job& job);
  void run_jobs();

  Context& context_;
  std::span<const Derivation> derivations_;
  Options options_;
  absl::flat_hash_map<const Relation*, std::unique_ptr<Head>> heads_;
  std::optional<Pruning> pruning_;
  std::vector<Head*> awake_;
  std::vector<Head*> changed_;  // in this round
  std::vector<Job> jobs_;
  std::vector<std::pair<StatementStats*, std::uint64_t>> emitters_;  // of the rows being stored, and how many
  std::vector<Relation::Insertion> insertions_;
  std::vector<const Relation*> partial_;  // of those that it reads or writes
  bool pure_ = true;
  bool heavy_ = false;  // whether the last round was worth several threads
  bool assumptions_hold_ = true;
  std::vector<std::uint64_t> done_in_round_;  // by derivation
  std::uint64_t round_ = 0;
  std::uint64_t rounds_before_ = 0;
  std::uint64_t depth_ = 0;
  std::uint64_t stored_ = 0;
};

}  // namespace associon::matcher
