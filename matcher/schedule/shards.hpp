#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "matcher/schedule/derivation.hpp"

namespace associon::matcher {

class Fixpoint;

// By target: the column whose value decides which shard a row belongs to.
using ShardColumns = absl::flat_hash_map<Relation*, std::uint32_t>;

// Columns in which the recursive slots of each derivation have one unknown, so that no solution needs rows of two
// shards, and which divide the rows so far evenly. Of several, those that the most derivations carry through unchanged.
std::optional<ShardColumns> find_shard_columns(Context& context, std::span<const Derivation> recursion);

// A recursion of many modest rounds, divided among the workers. Splitting each round would move all that it touches
// from core to core. Here each shard is a fixpoint of its own, and only rows for other shards travel.
class Shards {
 public:
  // The shards begin with copies of the targets' rows. No relation may be partial, and no derivation impure.
  Shards(Context& context, std::span<const Derivation> recursion, ShardColumns columns);
  ~Shards();

  // Hands over rows that are yet to be routed.
  void add(Relation& target, Table rows);
  // Reaches the fixpoint and adds the new rows to the targets. Now and then it reports the rounds and rows so far.
  void run(absl::FunctionRef<void(std::uint64_t rounds, std::uint64_t rows)> report);

 private:
  struct Shard;
  struct Spell;

  void send(Relation& target, Table& rows, std::size_t from);
  bool advance(Shard& shard);
  bool work_on(Shard& shard, Spell& spell);
  void serve(std::size_t worker, Spell& spell);
  std::uint64_t size() const;
  void collect(Relation& target);
  void credit();

  Context& context_;
  std::span<const Derivation> recursion_;
  ShardColumns columns_;
  std::vector<std::unique_ptr<Shard>> shards_;
};

}  // namespace associon::matcher
