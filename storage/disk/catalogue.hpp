#pragma once

#include <array>
#include <map>

#include "storage/disk/disk.hpp"
#include "storage/disk/writes.hpp"

namespace associon::storage::disk {

// The distance between the first ids of two pools.
inline constexpr std::uint32_t kPoolCapacity = kFirstNumber - kFirstName;

// An empty pool has no trees.
struct KeptPool {
  std::uint32_t size = 0;
  TreeId entries = 0;
  TreeId hashes = 0;
};

// What every commit rewrites.
struct Head {
  std::uint64_t commits = 0;
  TreeId last_tree = 0;
  std::array<KeptPool, kPools> pools;

  TreeId new_tree() { return ++last_tree; }
  std::vector<TreeId> trees() const;
};

struct KeptRelation {
  RelationRecord record;
  std::vector<TreeId> trees;  // one for each order
  std::uint64_t removed = 0;  // rows removed since the trees were built
  std::uint64_t as_of = 0;    // not stored: a commit since which the rows are the same
};

struct Update;

// All that is read when a database is opened.
struct Catalogue {
  Head head;
  std::map<RelationKey, KeptRelation> relations;
  Notes notes;

  // Takes in a stored key below the trees.
  void decode(std::string_view key, std::string_view value);
  void apply(const Update& update);
  std::vector<TreeId> trees() const;
};

// A commit, ready to be written.
struct Update {
  Head head;
  std::vector<KeptRelation> relations;  // in turn; one with size 0 has no trees and is removed
  std::map<std::string, std::optional<std::string>> notes;
  Writes pages;

  Writes encode_catalogue() const;
};

}  // namespace associon::storage::disk
