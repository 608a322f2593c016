#include "storage/spill/value_order.hpp"

#include <algorithm>

#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

class ValueOrder final : public RecordOrder {
 public:
  ValueOrder(const Dictionary& dictionary, std::uint32_t width) : dictionary_(dictionary), width_(width) {}

  std::uint32_t stride() const override { return width_; }
  bool before(const Id* a, const Id* b) const override {
    const auto [in_a, in_b] = std::mismatch(a, a + width_, b);
    return in_a != a + width_ && dictionary_.compare(*in_a, *in_b) < 0;
  }
  void sort(Records& records, const Guard& guard) const override {
    std::vector<Id> rows(ids_of(records).begin(), ids_of(records).end());
    records = Records(0, width_);
    sort_rows(dictionary_, width_, rows, guard);
    records = Records(rows.size() / width_, width_);
    std::size_t kept = 0;
    for (std::size_t at = 0; at < rows.size(); at += width_) {
      if (kept == 0 || !same_key(records[kept - 1], &rows[at], width_)) std::copy_n(&rows[at], width_, records[kept++]);
    }
    records.resize(kept);
  }

 private:
  const Dictionary& dictionary_;
  std::uint32_t width_;
};

// Integers from 0 up ascend as their ids do.
bool has_only_naturals(const RowSet& rows) {
  const std::uint32_t width = rows.width();
  const auto stream = rows.cells();
  for (Row cells; !(cells = stream->next()).empty();) {
    Id all = 0;
    for (; !cells.empty(); cells = cells.subspan(width + 1)) {
      for (const Id id : cells.first(width - 1)) all |= id;
      all |= cells[width - 1] * 32;
    }
    if (all >= kFirstName) return false;
  }
  return true;
}

}  // namespace

std::shared_ptr<const RecordOrder> value_order(const Dictionary& dictionary, std::uint32_t width) {
  return std::make_shared<ValueOrder>(dictionary, width);
}

void add_rows(RunSorter& sorter, const Table& rows) {
  constexpr std::size_t kBatch = 1 << 14;
  std::vector<Id> batch;
  rows.for_each_row([&](Row row) {
    for (const Id id : row) batch.push_back(id);
    if (batch.size() < kBatch) return;
    sorter.add(batch);
    batch.clear();
  });
  sorter.add(batch);
}

void for_each_sorted(const RowSet& rows, const Dictionary& dictionary, Spill& spill,
                     absl::FunctionRef<void(Row)> visit) {
  if (has_only_naturals(rows)) return rows.for_each([&](Row cells) { rows_of_cells(cells, rows.width(), visit); });
  RunSorter sorter(spill, value_order(dictionary, rows.width()));
  rows.for_each([&](Row cells) { rows_of_cells(cells, rows.width(), [&](Row some) { sorter.add(some); }); });
  const auto sorted = sorter.stream();
  for (Row batch; !(batch = sorted->next()).empty();) visit(batch);
}

Id SpilledList::at(std::uint64_t row, std::size_t column) const {
  const std::lock_guard lock(mutex_);
  if (const std::size_t block = row / file_.records_in_a_block(); rows_.empty() || block != block_) {
    rows_ = {};
    rows_ = file_.read(block_ = block, buffer_);
  }
  return rows_[row % file_.records_in_a_block() * file_.stride() + column];
}

}  // namespace associon::storage
