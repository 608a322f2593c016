#pragma once

#include <absl/functional/function_ref.h>

#include <optional>

#include "storage/table/record.hpp"
#include "storage/table/records.hpp"
#include "storage/table/table.hpp"

namespace associon::storage::disk {

// Rows in the order of a tree. They are numbered *items*, each a row or, where images are large, a table's entry.
class SortedRows {
 public:
  using Visit = absl::FunctionRef<void(const Id* key, Run blocks)>;

  // The table must outlive this.
  SortedRows(const Table& table, const Order& order, const Guard& guard);
  SortedRows(Records rows, const Guard& guard);  // all different
  SortedRows(const SortedRows&) = delete;

  std::uint32_t key_width() const { return records_.stride() - 1; }
  std::uint64_t size() const { return images_ != nullptr ? images_->size() : records_.count(); }
  std::size_t item_count() const { return records_.count(); }
  // Ranges of items that lie side by side visit each cell once.
  void for_each(std::size_t begin, std::size_t end, Visit visit) const;

 private:
  std::size_t cell_border(std::size_t item) const;

  std::optional<Table> transposed_;
  const Table* images_ = nullptr;  // if set, the last id of a record is an entry of it
  Records records_;
};

}  // namespace associon::storage::disk
