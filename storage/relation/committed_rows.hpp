#pragma once

#include "storage/disk/disk.hpp"
#include "storage/disk/disk_ids.hpp"
#include "storage/spill/row_set.hpp"

namespace associon::storage {

// The rows that the last commit left a relation with, under the ids of memory.
class CommittedRows final : public RowSet {
 public:
  // `spill` may be null if cells() is not called.
  CommittedRows(const Disk& disk, const DiskIds& ids, const Guard& guard, Spill* spill, RelationRecord record)
      : RowSet(record.key.width(), record.size),
        disk_(disk),
        ids_(ids),
        guard_(guard),
        spill_(spill),
        record_(std::move(record)) {}

  const RelationRecord& record() const { return record_; }
  // The same relation after a commit.
  std::shared_ptr<const CommittedRows> renewed(RelationRecord record) const {
    return std::make_shared<CommittedRows>(disk_, ids_, guard_, spill_, std::move(record));
  }

  std::unique_ptr<RecordStream> cells() const override;
  void read(Row prefix, Table& into) const override;
  // The rows with each of the prefixes, which are laid end to end, in one of the record's orders.
  Table search(std::uint32_t order, Row prefixes, std::size_t length) const;

  // All rows: in `shared` if other readers can use the same, and otherwise in `own`.
  struct Whole {
    Table own;
    std::shared_ptr<Relation> shared;
  };
  Whole whole() const;

 private:
  RelationKey key_on_disk() const;
  Table in_memory(Table rows) const;

  const Disk& disk_;
  const DiskIds& ids_;
  const Guard& guard_;
  Spill* spill_;
  RelationRecord record_;
};

}  // namespace associon::storage
