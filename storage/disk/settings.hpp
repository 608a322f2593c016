#pragma once

#include <rocksdb/options.h>

#include <memory>

#include "storage/disk/folder.hpp"
#include "storage/disk/live_trees.hpp"

namespace associon::storage::disk {

// How RocksDB is set up, with the objects that its options point to.
class Settings {
 public:
  static constexpr std::uint64_t kTableFileBytes = 64 << 20;

  static std::shared_ptr<rocksdb::Cache> new_cache();

  Settings(const Folder& folder, const LiveTrees& live);
  ~Settings();

  const rocksdb::Options& options() const { return options_; }

  // When an ingestion fails, RocksDB removes its files although the manifest may already name them. So removals wait
  // while one runs, and happen only if it succeeds. The next open removes what the manifest does not name.
  void hold_removals();
  void end_hold(bool remove);

 private:
  class Files;
  std::shared_ptr<Files> files_;
  std::unique_ptr<rocksdb::Env> env_;
  rocksdb::Options options_;
};

}  // namespace associon::storage::disk
