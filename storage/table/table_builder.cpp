#include "storage/table/table_builder.hpp"

#include <algorithm>
#include <vector>

#include "storage/support/tuning.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage {
namespace {

// Sorting wider rows would take more room than their table does.
constexpr std::uint32_t kWidestSorted = 4;

// Whether the first few rows mostly ascend in their first column.
bool seem_ordered(const Records& rows) {
  const std::size_t count = std::min<std::size_t>(rows.count(), 1024);
  std::size_t descents = 0;
  for (std::size_t i = 1; i < count; ++i) descents += *rows[i] < *rows[i - 1] ? 1 : 0;
  return 4 * descents < count;
}

// Of the keys that begin in this range of sorted rows.
Table table_of(const Records& rows, std::size_t begin, std::size_t end, std::uint32_t set_column) {
  Table table(rows.stride(), set_column);
  while (begin > 0 && begin < end && same_key(rows[begin - 1], rows[begin], rows.stride() - 1)) ++begin;
  std::vector<Block> image;
  for (std::size_t row = begin; row < end;) {
    const Id* key = rows[row];
    row = rows.image_from(row, rows.count(), image);
    table.append(key, image);
  }
  return table;
}

}  // namespace

void TableBuilder::add(Row rows) {
  const std::uint32_t width = table_.width();
  if (width > kWidestSorted) {
    table_.append_rows(rows);
    if (table_.entry_count() > 3 * std::size_t{distinct_} + tuning.spare_duplicate_keys) flush();
    return;
  }
  wait(rows);
  const std::size_t waiting = waiting_.count() * width;
  if (waiting > kLittleRoom && (waiting > std::max(room_, table_.size() / 2 * width) || seem_ordered(waiting_)))
    flush();
}

void TableBuilder::wait(Row rows) {
  const std::size_t before = waiting_.count();
  const std::uint32_t width = waiting_.stride();
  waiting_.resize(before + rows.size() / width);
  parallel_for(rows.size() / width, 2 * tuning.rows_for_one_worker, [&](unsigned, std::size_t begin, std::size_t end) {
    if (table_.set_column() + 1 == width) {
      std::copy(rows.data() + begin * width, rows.data() + end * width, waiting_[before + begin]);
      return;
    }
    for (std::size_t i = begin; i < end; ++i) {
      Id* const record = waiting_[before + i];
      record[width - 1] = table_.split_row(&rows[i * width], record);
    }
  });
}

void TableBuilder::flush() {
  if (table_.width() > kWidestSorted && table_.entry_count() > distinct_) {
    table_.merge_duplicates();
    distinct_ = table_.entry_count();
  }
  if (waiting_.count() == 0) return;
  waiting_.sort(waiting_.stride(), guard_);
  const std::size_t grain = std::max(tuning.rows_for_one_worker, waiting_.count() / worker_count() + 1);
  std::vector<Table> parts;
  while (parts.size() * grain < waiting_.count()) parts.emplace_back(table_.width());
  parallel_for(waiting_.count(), grain, [&](unsigned, std::size_t begin, std::size_t end) {
    parts[begin / grain] = table_of(waiting_, begin, end, table_.set_column());
  });
  waiting_ = Records(0, table_.width());
  for (Table& part : std::span(parts).subspan(1)) parts.front().append(std::move(part));
  table_.absorb(std::move(parts.front()));
}

Table TableBuilder::take() {
  flush();
  table_.shrink();
  return std::move(table_);
}

}  // namespace associon::storage
