#pragma once

#include <absl/container/flat_hash_map.h>

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "matcher/boxes/match.hpp"
#include "matcher/schedule/derivation.hpp"
#include "matcher/schedule/split.hpp"

namespace associon::matcher {

// Runs derivations that only add, in rounds, until they add nothing. Each round routes the rows that the round before
// added, and wakes only the derivations that read them. "What is new" is decided here and nowhere else.
class Fixpoint {
 public:
  struct Hooks {
    // May drop rows that a round is about to add. Returning false gives up.
    std::function<bool(Relation& target, Table& rows)> admit;
    // May take rows out of targets, and then out of what the round added to them, once it has.
    std::function<void(const absl::flat_hash_map<const Relation*, Relation*>& added)> review;
    // For a target that collects rows on behalf of another relation: its rows are routed to the reads of that one.
    absl::flat_hash_map<const Relation*, Relation*> stand_ins;
  };

  // The derivations must outlive it.
  Fixpoint(Context& context, std::span<const Derivation> derivations, Hooks hooks = {});
  ~Fixpoint();

  // Begins with every solution of every derivation.
  void run();
  // Begins with the rows emitted to output() since the last run. False if a hook gave up; it is then of no more use.
  bool resume();
  Output& output(Relation& target);

  // For a shard. offer() adds rows to the next round. advance() runs that round inside Context::complete, on any
  // thread, and is false if there was nothing to do.
  void offer(Relation& target, Table rows);
  bool advance();
  std::uint64_t rounds() const { return round_; }

 private:
  struct Head;
  struct Route;
  struct Job;

  Head& head(Relation& target, Best best);
  void wake(Head& head);
  bool is_read(const Head& head) const;
  void begin_round();
  bool commit();
  void keep_best_rows(Head& head);
  void credit(Head& head, std::uint64_t count);
  void route();
  bool can_share();
  void add_job(const Derivation& derivation, Route* route);
  void run_job(Job& job, bool inside);
  void run_jobs();
  bool try_split(Head& head);
  void try_shards(const Query& named);

  Context& context_;
  std::span<const Derivation> derivations_;
  Hooks hooks_;
  absl::flat_hash_map<const Relation*, std::unique_ptr<Head>> heads_;
  std::vector<Head*> awake_;
  std::vector<Head*> changed_;  // in this round
  std::vector<Job> jobs_;
  std::vector<Relation::Insertion> insertions_;
  std::vector<const Relation*> partial_;  // of those that it reads or writes
  bool pure_ = true;
  bool is_shard_ = false;
  bool heavy_ = false;                        // whether the last round was worth several threads
  std::vector<std::uint64_t> done_in_round_;  // by derivation
  bool monotone_ = true;
  std::optional<Split> split_;
  std::uint64_t round_ = 0;
  std::uint64_t rounds_before_ = 0;  // of earlier runs
  std::uint64_t changes_ = 0;
  std::uint64_t next_split_check_ = 0;
  std::uint64_t next_shard_check_ = 0;
};

}  // namespace associon::matcher
