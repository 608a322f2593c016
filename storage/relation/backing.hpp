#pragma once

#include <absl/container/flat_hash_set.h>
#include <absl/container/inlined_vector.h>

#include <cstdint>

#include "storage/disk/disk.hpp"
#include "storage/disk/disk_ids.hpp"
#include "storage/table/record.hpp"

namespace associon::storage {

// A relation's side of the disk: its record as last committed, and which prefixes of its orders have been read.
// All ids here are those of memory.
class Backing {
 public:
  Backing(const Disk& disk, const DiskIds& ids, const Guard& guard, RelationRecord record)
      : disk_(disk), ids_(ids), guard_(guard), record_(std::move(record)) {}

  const RelationRecord& record() const { return record_; }
  void set_record(RelationRecord record) { record_ = std::move(record); }

  // How to search by some columns: the order, and how many of its leading columns are among them.
  struct Route {
    std::uint32_t order = 0;
    std::uint32_t length = 0;
  };
  Route route(const Bits& columns) const;
  double sharing(const Bits& columns) const;

  bool has_read(const Bits& columns, const Id* values) const;
  // Whether reading everything is cheaper than this many more searches, given those made so far.
  bool prefers_whole(std::size_t searches) const;
  // The committed rows with each of `values`, and perhaps more, without those read before.
  Table read(const Bits& columns, Row values);
  // All committed rows: in `shared` if other readers can use the same, and otherwise in `own`.
  struct Whole {
    Table own;
    std::shared_ptr<Relation> shared;
  };
  Whole read_whole();

 private:
  using Prefix = absl::InlinedVector<Id, 5>;  // the order's number, then the values
  Prefix prefix(Route route, const Bits& columns, const Id* values) const;
  bool covers(Prefix prefix) const;
  void read_prefix(Prefix prefix, Table& rows) const;
  Table in_memory(Table rows) const;

  const Disk& disk_;
  const DiskIds& ids_;
  const Guard& guard_;
  RelationRecord record_;
  absl::flat_hash_set<Prefix> read_;
};

}  // namespace associon::storage
