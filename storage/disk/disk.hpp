#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "storage/relation/record.hpp"
#include "storage/relation/table.hpp"
#include "storage/support/guard.hpp"
#include "storage/value/dictionary.hpp"

namespace rocksdb {
class Env;
}

namespace associon::storage {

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
};

struct Commit {
  std::vector<RelationCommit> relations;
  std::map<std::string, std::optional<std::string>> notes;  // no value: removed
  const Dictionary* dictionary = nullptr;                   // entries beyond pool_sizes() are written
};

struct DiskOptions {
  bool read_only = false;
  rocksdb::Env* env = nullptr;  // null: the real file system
  // A commit that writes more is ingested as table files, and not logged.
  std::size_t most_logged_bytes = 2 << 20;
};

// A database folder. Failures are Errors with Fault::Database. The const functions may be called from any thread.
class Disk : public DictionarySource {
 public:
  // Makes the database if the folder is missing or empty. Reads only the catalogue and the notes.
  static std::unique_ptr<Disk> open(const std::filesystem::path& folder, const DiskOptions& options);

  virtual std::vector<RelationRecord> catalogue() const = 0;
  virtual Notes notes() const = 0;

  // Adds to `into` the rows whose first columns under record.orders[order] are `prefix`, which is shorter than a row.
  // into.set_column() is the last column of that order. A read with no prefix uses all workers.
  virtual void read(const RelationKey& key, std::size_t order, Row prefix, Table& into, const Guard& guard) const = 0;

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
};

}  // namespace associon::storage
