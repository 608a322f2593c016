#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <vector>

#include "storage/spill/sorter.hpp"
#include "storage/table/record.hpp"
#include "storage/table/table.hpp"

// Outside tables, rows travel as *cells*: the ids of all columns but the last, and then the base and the bits of a
// block of the last. So a cell of rows of `width` ids is a record of `width + 1`, and dense rows stay packed.
namespace associon::storage {

using CellVisit = absl::FunctionRef<void(Row cells)>;

inline Block block_in(const Id* cell, std::uint32_t width) { return make_block(cell[width - 1], cell[width]); }
void append_cells(std::vector<Id>& cells, const Id* key, std::uint32_t width, Run blocks);

// The most that one row weighs.
constexpr std::uint64_t row_weight(std::uint32_t width) { return width == 1 ? 8 : 24 + 4 * std::uint64_t{width}; }
std::uint64_t weight_of(const Table& rows);
// Equal keys count once if they are neighbours.
std::uint64_t weight_of(Row cells, std::uint32_t width);
std::uint64_t count_rows(Row cells, std::uint32_t width);

// By key and base.
std::shared_ptr<const RecordOrder> cell_order(std::uint32_t width);

// These visit batches in no order, and several cells may have one key and base.
void for_each_cell(const Table& rows, const Spill& spill, CellVisit visit);
void cells_of_rows(Row rows, std::uint32_t width, CellVisit visit);
// With the columns in another order.
void permute_cells(Row cells, const Order& order, CellVisit visit);

void rows_of_cells(Row cells, std::uint32_t width, absl::FunctionRef<void(Row rows)> visit);

// Makes a table of ascending cells.
class CellTable {
 public:
  explicit CellTable(std::uint32_t width) : table_(width) {}

  void add(Row cells);
  Table take();

 private:
  Table table_;
  std::vector<Id> key_;
  std::vector<Block> image_;
};

Table table_of_cells(RecordStream& ascending, std::uint32_t width);
// Of cells in any order. It empties them.
Table table_of_cells(Records& cells, const Guard& guard);

}  // namespace associon::storage
