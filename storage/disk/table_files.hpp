#pragma once

#include <rocksdb/options.h>

#include <mutex>

#include "storage/disk/folder.hpp"
#include "storage/disk/writes.hpp"

namespace associon::storage::disk {

// The synced table files of one ingestion, in the database's folder. They are removed with this unless they were taken.
class TableFiles {
 public:
  TableFiles(const Folder& folder, const rocksdb::Options& options);
  TableFiles(const TableFiles&) = delete;
  TableFiles& operator=(const TableFiles&) = delete;
  ~TableFiles();

  // From any thread, and on all workers. No key of another call lies between these.
  void add(const Writes& writes, const Guard& guard);
  // Writes the pages that `produce` hands on, as they come. They ascend, and no other key lies between them.
  using Sink = absl::FunctionRef<void(const Writes&)>;
  void stream(absl::FunctionRef<void(Sink)> produce);
  const std::vector<std::string>& paths() const { return paths_; }
  void taken() { paths_.clear(); }

 private:
  std::string new_path();

  const Folder& folder_;
  const rocksdb::Options& options_;
  std::mutex naming_;
  std::vector<std::string> paths_;
};

// Removes those that an earlier process left.
void remove_table_files(const Folder& folder);

}  // namespace associon::storage::disk
