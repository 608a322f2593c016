#pragma once

#include <memory>
#include <vector>

#include "matcher/context.hpp"
#include "storage/relation/collector.hpp"

namespace associon::matcher {

// Visits the cells of all its rows, in no order. A relation of the store may be evicted meanwhile.
void scan_cells(Relation& relation, storage::Spill& spill, storage::CellVisit visit);
// Whether its rows lie many to a block.
bool is_dense(const Relation& relation);
std::unique_ptr<Relation> relation_of(storage::Collected rows, storage::Spill& spill);

// How values are hashed to partitions.
struct Hashing {
  std::size_t operator()(Id id) const;

  std::size_t count = 1;
  bool by_blocks = true;    // whether neighbouring ids stay together
  std::uint32_t level = 0;  // of dividing a partition again, for which the hash must differ
};

// A relation divided in the spill file. A row is in the partition of its value in each of the columns.
class Partitions {
 public:
  Partitions(Relation& relation, const Bits& columns, Hashing hashing, storage::Spill& spill);

  bool empty(std::size_t number) const { return files_[number].count() == 0; }
  std::uint64_t weight(std::size_t number) const { return files_[number].count() * cell_weight_; }
  // Each can be taken once. One that is too heavy for memory is partial.
  std::unique_ptr<Relation> take(std::size_t number);

 private:
  void add(Row cell, std::uint32_t column, const Hashing& hashing);

  storage::Spill& spill_;
  std::uint32_t width_;
  std::uint64_t cell_weight_ = 0;
  std::vector<storage::RecordFile> files_;
  std::vector<Id> cell_;
};

}  // namespace associon::matcher
