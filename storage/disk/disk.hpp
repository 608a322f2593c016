#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "storage/support/guard.hpp"
#include "storage/table/record.hpp"
#include "storage/table/table.hpp"
#include "storage/value/dictionary.hpp"

namespace rocksdb {
class Env;
}  // namespace rocksdb

namespace associon::storage {

class RecordStream;
class Relation;
class SpillFile;
struct ReadCache;

// Small named texts that the layers above keep in the database, such as the definitions of rules.
using Notes = std::map<std::string, std::string>;

struct RelationCommit {
  RelationRecord record;  // as it is after the commit; size 0 removes the relation
  // The net change: `added` is absent from the disk and `removed` is present. Both are null if `whole` replaces what
  // the disk has, which it does whenever the orders change. Tables may have any set column.
  const Table* added = nullptr;
  const Table* removed = nullptr;
  // All rows after the commit; null only if they are not in memory and the change is given.
  const Table* whole = nullptr;
  // In place of all three: gives the ascending cells of all rows, with their columns in this order.
  std::function<std::unique_ptr<RecordStream>(const Order& order)> stream;
};

struct Commit {
  std::vector<RelationCommit> relations;
  std::map<std::string, std::optional<std::string>> notes;  // no value: removed
  // The pools grow to these sizes. `entry` gives the new entries, on any thread.
  PoolSizes pool_sizes{};
  std::function<std::string_view(Pool pool, std::uint32_t index)> entry;
  // The relations and the pools take the place of all that the disk has, so ids may change their meaning.
  bool replaces_all = false;
};

// What a commit has changed, for a reader that holds what was there before.
struct News {
  struct Change {
    RelationRecord record;
    Table added;
    Table removed;
  };
  std::vector<Change> relations;
  std::map<std::string, std::optional<std::string>> notes;
};

struct DiskOptions {
  bool read_only = false;
  rocksdb::Env* env = nullptr;  // null: the real file system
  // A commit that writes more is ingested as table files, and not logged.
  std::size_t most_logged_bytes = 2 << 20;
  double wait = 0;                   // seconds that a writer waits for the folder's lock
  bool in_memory = false;            // no file is touched, and the folder is only a name
  std::shared_ptr<ReadCache> cache;  // null: a new one
  std::function<void()>
      while_waiting;  // called every few milliseconds of the wait for the lock, which it may end by throwing
};

// A database folder. Failures are Errors with Fault::Database. The const functions may be called from any thread.
class Disk : public DictionarySource {
 public:
  // Makes the database if the folder is missing or empty. Reads only the catalogue and the notes.
  static std::unique_ptr<Disk> open(const std::filesystem::path& folder, DiskOptions options);
  virtual bool created() const = 0;

  virtual std::vector<RelationRecord> catalogue() const = 0;
  virtual Notes notes() const = 0;

  // Adds to `into` the rows whose first columns under record.orders[order] are `prefix`. That is shorter than a row,
  // unless the relation has one column. into.set_column() is the last column of that order. A read with no prefix uses
  // all workers.
  virtual void read(const RelationKey& key, std::size_t order, Row prefix, Table& into, const Guard& guard) const = 0;

  // The ascending cells of a relation, in batches of about this size. It holds no snapshot, so it ends with the commit.
  virtual std::unique_ptr<RecordStream> scan(const RelationKey& key, std::size_t bytes, const Guard& guard) const = 0;
  // Empty if the files are in memory. The opener must not outlive this.
  virtual std::function<std::unique_ptr<SpillFile>()> spill_files() const = 0;
  // Keeps the cache of the files' blocks within this.
  virtual void limit_cache(std::uint64_t bytes) = 0;

  // For one of several readers: the rows that another has read already, or else what `read` gives, which the others
  // then get. Nobody may change them. Null for a disk that does not share.
  virtual std::shared_ptr<Relation> shared_rows(const RelationKey& key,
                                                absl::FunctionRef<std::shared_ptr<Relation>()> read) const = 0;

  // Atomic and synced. If it throws, later reads see nothing of it, or throw too if that cannot be known. A commit with
  // neither relations nor notes writes nothing.
  virtual void commit(const Commit& commit, const Guard& guard) = 0;

  // Verifies checksums, dictionary, sizes and orders, and returns a line for each fault found.
  virtual std::vector<std::string> check(const Guard& guard) const = 0;
  virtual void backup(const std::filesystem::path& folder, const Guard& guard) const = 0;
  // Gives back the space of removed rows and of values that no row or relation uses. Ids may then be given out anew,
  // those of the relations' names among them, so the caller drops all that it holds, its Dictionary and the catalogue
  // too. If it throws, nothing has changed.
  virtual void compact(const Guard& guard) = 0;
  // After a failure that may have left memory half changed: starts again from the latest commit.
  virtual void recover() = 0;

  // Opens a read-only Disk at the latest commit, which it keeps to. It may be called on any thread at any time. All
  // share this one's cache, and a writer's folder stays locked as long as the opener or one of them lives.
  using Opener = std::function<std::unique_ptr<Disk>()>;
  virtual Opener readers() const = 0;
  // False if there may be a later commit.
  virtual bool is_latest() const = 0;
  // Moves a reader to the latest commit, and returns what each on the way has changed. If that is not known, it stays
  // where it is, and the caller opens another.
  virtual std::optional<std::vector<std::shared_ptr<const News>>> catch_up() = 0;
};

}  // namespace associon::storage
