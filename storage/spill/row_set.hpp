#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "storage/spill/cells.hpp"

namespace associon::storage {

// Rows that are not in memory and never change. Any thread may read them.
class RowSet {
 public:
  virtual ~RowSet() = default;

  std::uint32_t width() const { return width_; }
  std::uint64_t size() const { return size_; }
  // Ascending. This must outlive the stream.
  virtual std::unique_ptr<RecordStream> cells() const = 0;
  // Adds at least the rows that begin with `prefix` to a table whose set column is the last. It is shorter than a row,
  // unless there is only one column.
  virtual void read(Row prefix, Table& into) const = 0;

  void for_each(CellVisit visit) const;
  Table table() const { return table_of_cells(*cells(), width_); }
  // Exact if it is at most `enough`, and otherwise estimated from the first rows.
  std::uint64_t weight(std::uint64_t enough) const;
  // For each column, how many rows share their value there with a typical row. It reads them all.
  std::vector<float> sharing() const;

 protected:
  RowSet(std::uint32_t width, std::uint64_t size) : width_(width), size_(size) {}

 private:
  std::uint32_t width_;
  std::uint64_t size_;
};
using SharedRows = std::shared_ptr<const RowSet>;

// These write the rows to the spill file.
SharedRows spill_rows(RecordStream& ascending, std::uint32_t width, Spill& spill);
SharedRows spill_rows(const Table& rows, Spill& spill);
SharedRows spill_union(const RowSet& a, const RowSet& b, Spill& spill);
SharedRows spill_difference(const RowSet& a, const RowSet& b, Spill& spill);

// `base` lacks the rows of `added`, and has those of `removed`. Only these two are copied.
SharedRows patched(SharedRows base, const Table& added, const Table& removed, Spill& spill);

// Visits the rows in tables of about a piece of the budget.
void for_each_piece(const RowSet& rows, const Spill& spill, absl::FunctionRef<void(Table&)> visit);

bool have_same_rows(const RowSet& a, const RowSet& b);
// Of the rows that only the first has. Both must outlive the stream.
std::unique_ptr<RecordStream> difference(const RowSet& a, const RowSet& b);

// The same rows under other ids, ascending. `map` is not asked about small integers.
std::unique_ptr<RecordStream> renumbered(std::unique_ptr<RecordStream> cells, std::uint32_t width,
                                         std::function<Id(Id)> map, bool keeps_order, Spill& spill);
// The same rows with their columns in another order, ascending.
std::unique_ptr<RecordStream> permuted(std::unique_ptr<RecordStream> cells, const Order& order, Spill& spill);

}  // namespace associon::storage
