#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "matcher/recursion/derivation.hpp"

namespace associon::matcher {

// By target: the column whose value decides which shard a row belongs to.
using ShardColumns = absl::flat_hash_map<Relation*, std::uint32_t>;

// Columns in which the recursive slots of each derivation have one unknown, so that no solution needs rows of two
// shards, and which divide the rows so far evenly. Of several, those that the most derivations carry through unchanged.
std::optional<ShardColumns> find_shard_columns(std::span<const Derivation> recursion);

// A recursion of many modest rounds, divided among the workers. Splitting each round would move all that it touches
// from core to core. Here each shard is a fixpoint of its own, and only rows for other shards travel.
class Shards {
 public:
  struct Progress {
    std::uint64_t rows = 0;    // new ones
    std::uint64_t rounds = 0;  // of all shards together
    std::uint64_t depth = 0;   // at least how many plain rounds they have stood for
  };

  // The shards begin with copies of the targets' rows. No relation may be partial, and no derivation impure.
  Shards(Context& context, std::span<const Derivation> recursion, ShardColumns columns);
  ~Shards();

  // Hands over rows that are yet to be routed.
  void add(Relation& target, Table rows);
  // Works towards the fixpoint. After each time slice it reports, and stops if the answer is false.
  void run(absl::FunctionRef<bool(const Progress&)> report);
  // Adds the new rows to the targets, and then hands back those that are yet to be routed.
  void finish(absl::FunctionRef<void(Relation& target, Table rows)> hand_back);

 private:
  struct Shard;
  struct TimeSlice;

  void send(Relation& target, Table& rows, std::size_t from, std::uint64_t depth);
  bool advance(Shard& shard);
  bool work_on(Shard& shard, TimeSlice& slice);
  void serve(std::size_t worker, TimeSlice& slice);
  Progress progress() const;
  void collect(Relation& target);
  void credit();

  Context& context_;
  std::span<const Derivation> recursion_;
  ShardColumns columns_;
  std::vector<std::unique_ptr<Shard>> shards_;
};

}  // namespace associon::matcher
