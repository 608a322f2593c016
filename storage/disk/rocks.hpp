#pragma once

#include <absl/functional/function_ref.h>

#include <condition_variable>
#include <memory>
#include <mutex>
#include <set>

#include "storage/disk/folder.hpp"
#include "storage/disk/writes.hpp"
#include "storage/support/guard.hpp"

namespace rocksdb {
class DB;
}

namespace associon::storage::disk {

class LiveTrees;
class Settings;
class TableFiles;

// The RocksDB instance in a folder. It is opened for reading, which changes no file and costs no sync, and again for
// writing when the first write comes. So a damaged database is found out before anything is written to it.
class Rocks {
 public:
  enum class Start : std::uint8_t { Open, Create };
  // The keys as they were when it was taken. It must not outlive the Rocks.
  struct Pin;
  using Snapshot = std::shared_ptr<const Pin>;

  Rocks(const Folder& folder, const LiveTrees& live, Start start);
  // Leaves no log to replay and no compaction overdue, since most processes are too short to catch up later.
  ~Rocks();

  // Another thread may read a snapshot while this one writes. One that is not of the last write is lost when the
  // database is opened again, and reading it is then an error.
  Snapshot snapshot();

  bool would_ingest(const Writes& writes) const { return writes.bytes() > folder_.options().most_logged_bytes; }
  // One synced batch or one ingestion. If that fails, the database is opened again and `landed` is asked whether the
  // writes are there. This returns if they are there for good; if that cannot be told, all later calls throw too.
  void write(const Writes& writes, const Guard& guard, absl::FunctionRef<bool()> landed, TableFiles* begun = nullptr);
  // For writes that are too large to wait in memory. write() ingests them as `begun`, together with the rest.
  std::unique_ptr<TableFiles> begin_ingestion();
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
  friend class Keys;
  class Pause;
  class Use;

  rocksdb::DB& db() const;
  rocksdb::Status open(bool for_writing, Start start = Start::Open);
  rocksdb::Status open_beside_writer();
  std::string manifest_state() const;
  rocksdb::Status write_batch(const Writes& writes);
  rocksdb::Status ingest(const Writes& writes, TableFiles& files, const Guard& guard);
  void open_again();
  [[noreturn]] void close(const std::string& message);
  void recover(const rocksdb::Status& failure, absl::FunctionRef<bool()> landed);

  const Folder& folder_;
  const LiveTrees& live_;
  std::unique_ptr<Settings> settings_;
  std::unique_ptr<rocksdb::DB> db_;
  bool writable_ = false;
  std::string manifest_at_open_;  // of a reader
  std::uint64_t writes_ = 0;      // that have landed, or may have

  mutable std::mutex mutex_;  // for all below, and held while db_ is replaced
  mutable std::condition_variable unused_;
  mutable std::size_t uses_ = 0;  // reads of snapshots that are under way
  std::set<Pin*> pins_;
};

// The keys of a snapshot. Without one they are the latest, and may not be read during a write.
class Keys {
 public:
  enum class Reading : std::uint8_t { Few, All };  // All passes the cache by
  // Returns whether to go on.
  using Visit = absl::FunctionRef<bool(std::string_view key, std::string_view value)>;

  explicit Keys(const Rocks& rocks, const Rocks::Snapshot& snapshot = nullptr) : rocks_(rocks), pin_(snapshot.get()) {}

  void scan(std::string_view from, std::string_view end, Reading reading, Visit visit) const;
  // From a key to the end of its tree.
  void scan_tree(std::string_view from, Reading reading, Visit visit) const;
  void verify_checksums() const;

 private:
  const Rocks& rocks_;
  const Rocks::Pin* pin_;
};

}  // namespace associon::storage::disk
