#pragma once

#include <absl/functional/function_ref.h>

#include <memory>

#include "storage/disk/folder.hpp"
#include "storage/disk/writes.hpp"
#include "storage/support/guard.hpp"

namespace rocksdb {
class DB;
}

namespace associon::storage::disk {

class LiveTrees;
class Settings;

// The RocksDB instance in a folder. It is opened for reading, which changes no file and costs no sync, and again for
// writing when the first write comes. So a damaged database is found out before anything is written to it.
class Rocks {
 public:
  enum class Start : std::uint8_t { Open, Create };
  enum class Reading : std::uint8_t { Few, All };  // All passes the cache by
  // Returns whether to go on.
  using Visit = absl::FunctionRef<bool(std::string_view key, std::string_view value)>;

  Rocks(const Folder& folder, const LiveTrees& live, Start start);
  // Leaves no log to replay and no compaction overdue, since most processes are too short to catch up later.
  ~Rocks();

  void scan(std::string_view from, std::string_view end, Reading reading, Visit visit) const;
  // From a key to the end of its tree.
  void scan_tree(std::string_view from, Reading reading, Visit visit) const;
  void verify_checksums() const;

  bool would_ingest(const Writes& writes) const { return writes.bytes() > folder_.options().most_logged_bytes; }
  // One synced batch or one ingestion. If that fails, the database is opened again and `landed` is asked whether the
  // writes are there. This returns if they are there for good; if that cannot be told, all later calls throw too.
  void write(const Writes& writes, const Guard& guard, absl::FunctionRef<bool()> landed);
  // Whether the last writer ended without closing.
  bool has_log() const;
  // Opens for writing, which copies all that the log and the manifest hold to new, synced files.
  void make_writable();
  // Clears the error that RocksDB keeps after a failed write. It closes the database if that cannot even be read.
  void reopen();
  // Closes the database, so that all later calls throw, and throws an Error with this message.
  [[noreturn]] void abandon(const std::string& message);

  // Removes the files that hold only dead trees, and returns whether enough waste remains to merit rewrite().
  bool sweep();
  void rewrite(const Guard& guard);

 private:
  rocksdb::DB& db() const;
  rocksdb::Status open(bool for_writing, Start start = Start::Open);
  rocksdb::Status open_beside_writer();
  std::string manifest_state() const;
  rocksdb::Status write_batch(const Writes& writes);
  rocksdb::Status ingest(const Writes& writes, const Guard& guard);
  void recover(const rocksdb::Status& failure, absl::FunctionRef<bool()> landed);

  const Folder& folder_;
  const LiveTrees& live_;
  std::unique_ptr<Settings> settings_;
  std::unique_ptr<rocksdb::DB> db_;
  bool writable_ = false;
  std::string manifest_at_open_;  // of a reader
};

}  // namespace associon::storage::disk
