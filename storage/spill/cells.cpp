#include "storage/spill/cells.hpp"

#include <algorithm>

namespace associon::storage {
namespace {

constexpr std::size_t kIdsInABatch = 1 << 14;

class CellOrder final : public RecordOrder {
 public:
  explicit CellOrder(std::uint32_t width) : width_(width) {}

  std::uint32_t stride() const override { return width_ + 1; }
  bool before(const Id* a, const Id* b) const override {
    return std::lexicographical_compare(a, a + width_, b, b + width_);
  }
  void sort(Records& cells, const Guard& guard) const override {
    cells.sort(width_, guard);
    std::size_t kept = 0;
    for (std::size_t i = 0; i < cells.count(); ++i) {
      if (kept > 0 && same_key(cells[kept - 1], cells[i], width_)) {
        cells[kept - 1][width_] |= cells[i][width_];
      } else if (kept++ != i) {
        std::copy_n(cells[i], width_ + 1, cells[kept - 1]);
      }
    }
    cells.resize(kept);
  }

 private:
  std::uint32_t width_;
};

void for_each_natural_cell(const Table& rows, CellVisit visit) {
  std::vector<Id> cells;
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    rows.image(entry).for_each_run([&](Run run) {
      append_cells(cells, rows.key(entry), rows.width(), run);
      if (cells.size() < kIdsInABatch) return;
      visit(cells);
      cells.clear();
    });
  }
  if (!cells.empty()) visit(cells);
}

}  // namespace

void append_cells(std::vector<Id>& cells, const Id* key, std::uint32_t width, Run blocks) {
  for (const Block block : blocks) {
    for (std::uint32_t column = 0; column + 1 < width; ++column) cells.push_back(key[column]);
    cells.push_back(base_of(block));
    cells.push_back(bits_of(block));
  }
}

std::uint64_t weight_of(const Table& rows) {
  std::uint64_t blocks = rows.live_entries();
  if (rows.size() > blocks) {
    blocks = 0;
    for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry)
      rows.image(entry).for_each_run([&](Run run) { blocks += run.size(); });
  }
  return rows.live_entries() * (row_weight(rows.width()) - sizeof(Block)) + blocks * sizeof(Block);
}

std::uint64_t weight_of(Row cells, std::uint32_t width) {
  std::uint64_t weight = 0;
  for (std::size_t at = 0; at < cells.size(); at += width + 1) {
    const bool same = at > 0 && same_key(&cells[at - width - 1], &cells[at], width - 1);
    weight += same ? sizeof(Block) : row_weight(width);
  }
  return weight;
}

std::uint64_t count_rows(Row cells, std::uint32_t width) {
  std::uint64_t rows = 0;
  for (std::size_t at = width; at < cells.size(); at += width + 1) rows += std::popcount(cells[at]);
  return rows;
}

std::shared_ptr<const RecordOrder> cell_order(std::uint32_t width) { return std::make_shared<CellOrder>(width); }

// A dense table may be far larger in another set column, so it is transposed a slice at a time.
void for_each_cell(const Table& rows, const Spill& spill, CellVisit visit) {
  const std::uint32_t last = rows.width() - 1;
  if (rows.set_column() == last) return for_each_natural_cell(rows, visit);
  Table slice(rows.width(), rows.set_column());
  const auto flush = [&] {
    spill.guard().check();
    for_each_natural_cell(slice.copy(last), visit);
    slice.clear();
  };
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    rows.image(entry).for_each_run([&](Run run) {
      slice.add(rows.key(entry), run);
      if (slice.size() * row_weight(rows.width()) > 2 * spill.piece()) flush();
    });
  }
  flush();
}

void cells_of_rows(Row rows, std::uint32_t width, CellVisit visit) {
  std::vector<Id> cells;
  for (; !rows.empty(); rows = rows.subspan(width)) {
    const Block block = block_of(rows[width - 1]);
    append_cells(cells, rows.data(), width, {&block, 1});
    if (cells.size() < kIdsInABatch && rows.size() > width) continue;
    visit(cells);
    cells.clear();
  }
}

void rows_of_cells(Row cells, std::uint32_t width, absl::FunctionRef<void(Row)> visit) {
  std::vector<Id> rows;
  for (; !cells.empty(); cells = cells.subspan(width + 1)) {
    const Block block = block_in(cells.data(), width);
    for_each_id({&block, 1}, [&](Id member) {
      for (std::uint32_t column = 0; column + 1 < width; ++column) rows.push_back(cells[column]);
      rows.push_back(member);
    });
    if (rows.size() < 16 * kIdsInABatch && cells.size() > width + 1) continue;
    visit(rows);
    rows.clear();
  }
}

void permute_cells(Row cells, const Order& order, CellVisit visit) {
  const auto width = static_cast<std::uint32_t>(order.size());
  std::vector<Id> permuted;
  rows_of_cells(cells, width, [&](Row rows) {
    permuted.resize(rows.size());
    for (std::size_t at = 0; at < rows.size(); at += width) {
      for (std::uint32_t place = 0; place < width; ++place) permuted[at + place] = rows[at + order[place]];
    }
    cells_of_rows(permuted, width, visit);
  });
}

void CellTable::add(Row cells) {
  const std::uint32_t width = table_.width();
  for (; !cells.empty(); cells = cells.subspan(width + 1)) {
    if (image_.empty() || !same_key(key_.data(), cells.data(), width - 1)) {
      if (!image_.empty()) table_.append(key_.data(), image_);
      image_.clear();
      key_.assign(cells.begin(), cells.begin() + width - 1);
    }
    image_.push_back(block_in(cells.data(), width));
  }
}

Table CellTable::take() {
  if (!image_.empty()) table_.append(key_.data(), image_);
  image_.clear();
  return std::exchange(table_, Table(table_.width()));
}

Table table_of_cells(RecordStream& ascending, std::uint32_t width) {
  CellTable table(width);
  for (Row cells; !(cells = ascending.next()).empty();) table.add(cells);
  return table.take();
}

Table table_of_cells(Records& cells, const Guard& guard) {
  CellOrder(cells.stride() - 1).sort(cells, guard);
  CellTable table(cells.stride() - 1);
  table.add(ids_of(cells));
  cells = Records(0, cells.stride());
  return table.take();
}

}  // namespace associon::storage
