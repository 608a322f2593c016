#include "storage/relation/table_builder.hpp"

#include <algorithm>
#include <vector>

#include "storage/support/workers.hpp"

namespace associon::storage {
namespace {

constexpr std::uint64_t kCachedRows = 1 << 17;
// Sorting takes twice the room of the rows, which for wide ones is more than their table does.
constexpr std::uint32_t kWidestSorted = 4;
constexpr std::size_t kWaitingIds = std::size_t{1} << 24;

// Whether the first few rows mostly ascend in their first column.
bool seem_ordered(Row rows, std::size_t width) {
  const std::size_t count = std::min<std::size_t>(rows.size() / width, 1024);
  std::size_t descents = 0;
  for (std::size_t i = 1; i < count; ++i) descents += rows[i * width] < rows[(i - 1) * width] ? 1 : 0;
  return 4 * descents < count;
}

// Of the keys that begin in this range of sorted rows.
Table table_of(const Records& rows, std::size_t begin, std::size_t end) {
  Table table(rows.stride());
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
  const bool is_small = table_.size() + waiting_.count() + rows.size() / width < kCachedRows;
  if (is_small || width > kWidestSorted || (waiting_.count() == 0 && seem_ordered(rows, width))) {
    table_.insert_rows(rows);
    return;
  }
  wait(rows);
  if (waiting_.count() > std::max<std::size_t>(kWaitingIds / width, table_.size() / 2)) flush();
}

void TableBuilder::wait(Row rows) {
  const std::size_t before = waiting_.count();
  waiting_.resize(before + rows.size() / waiting_.stride());
  parallel_for(rows.size(), 1U << 17, [&](unsigned, std::size_t begin, std::size_t end) {
    std::copy(rows.data() + begin, rows.data() + end, waiting_[before] + begin);
  });
}

void TableBuilder::flush() {
  if (waiting_.count() == 0) return;
  // Sorting a few rows again is cheaper than searching for them.
  if (table_.size() < waiting_.count() / 4) {
    wait(table_.rows());
    table_.clear();
  }
  waiting_.sort(waiting_.stride(), guard_);
  const std::size_t grain = std::max<std::size_t>(kCachedRows, waiting_.count() / (2 * worker_count()) + 1);
  std::vector<Table> parts;
  while (parts.size() * grain < waiting_.count()) parts.emplace_back(table_.width());
  parallel_for(waiting_.count(), grain, [&](unsigned, std::size_t begin, std::size_t end) {
    parts[begin / grain] = table_of(waiting_, begin, end);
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
