#pragma once

#include <mutex>

#include "storage/spill/row_set.hpp"
#include "storage/value/dictionary.hpp"

// Any number of rows in the order of the language, which is not that of their ids.
namespace associon::storage {

std::shared_ptr<const RecordOrder> value_order(const Dictionary& dictionary, std::uint32_t width);
void add_rows(RunSorter& sorter, const Table& rows);

// Visits batches of rows, laid end to end.
void for_each_sorted(const RowSet& rows, const Dictionary& dictionary, Spill& spill,
                     absl::FunctionRef<void(Row rows)> visit);

// Sorted rows in the spill file, for a reader who mostly goes through them in turn. Any thread may read them.
class SpilledList {
 public:
  explicit SpilledList(RecordFile file) : file_(std::move(file)) {}

  const RecordFile& file() const { return file_; }
  Id at(std::uint64_t row, std::size_t column) const;

 private:
  RecordFile file_;
  mutable std::mutex mutex_;  // for all below
  mutable std::size_t block_ = 0;
  mutable Row rows_;  // of that block, or none
  mutable std::vector<Id> buffer_;
};

}  // namespace associon::storage
