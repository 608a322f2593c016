#include "storage/disk/sorted_rows.hpp"

#include <algorithm>
#include <numeric>

#include "storage/support/workers.hpp"

namespace associon::storage::disk {
namespace {

constexpr std::size_t kEntriesPerSlice = 1 << 13;
constexpr std::size_t kPrefetchDistance = 8;

// Makes weight(image) records of each entry by fill(entry, first record), which returns the end.
template <class Weight, class Fill>
Records gather(const Table& table, const Guard& guard, Weight weight, Fill fill) {
  std::vector<std::size_t> starts(table.entry_count() / kEntriesPerSlice + 2);
  parallel_for(table.entry_count(), kEntriesPerSlice, [&](unsigned, std::size_t begin, std::size_t end) {
    std::size_t total = 0;
    for (auto entry = static_cast<Table::Entry>(begin); entry < end; ++entry) total += weight(table.image(entry));
    starts[begin / kEntriesPerSlice + 1] = total;
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  Records records(starts.back(), table.width());
  parallel_for(table.entry_count(), kEntriesPerSlice, [&](unsigned, std::size_t begin, std::size_t end) {
    guard.check();
    Id* out = records[starts[begin / kEntriesPerSlice]];
    for (auto entry = static_cast<Table::Entry>(begin); entry < end; ++entry) out = fill(entry, out);
  });
  return records;
}

// Gives a record the ids of an entry's key in the places that an order has for them, and another id in that of the
// set column.
class Placer {
 public:
  Placer(const Table& table, const Order& order) : table_(table), places_(order.size()) {
    for (std::uint32_t place = 0; place < order.size(); ++place) places_[order[place]] = place;
    set_place_ = places_[table.set_column()];
    places_.erase(places_.begin() + table.set_column());
  }

  Id* place(Table::Entry entry, Id other, Id* record) const {
    const Id* key = table_.key(entry);
    for (const std::uint32_t place : places_) record[place] = *key++;
    record[set_place_] = other;
    return record + places_.size() + 1;
  }

 private:
  const Table& table_;
  std::vector<std::uint32_t> places_;
  std::uint32_t set_place_ = 0;
};

Records gather_rows(const Table& table, const Order& order, const Guard& guard) {
  const Placer placer(table, order);
  return gather(
      table, guard, [](const IdSet& image) { return image.size(); },
      [&](Table::Entry entry, Id* out) {
        table.image(entry).for_each([&](Id member) { out = placer.place(entry, member, out); });
        return out;
      });
}

Records gather_entries(const Table& table, const Order& order, const Guard& guard) {
  const Placer placer(table, order);
  return gather(
      table, guard, [](const IdSet& image) { return image.empty() ? 0U : 1U; },
      [&](Table::Entry entry, Id* out) { return table.image(entry).empty() ? out : placer.place(entry, entry, out); });
}

// Whether sorting single rows is cheaper than sorting entries, with the transposition that this may need.
bool is_sparse(const Table& table, const Order& order) {
  if (table.size() <= 2 * std::uint64_t{table.entry_count()}) return true;
  if (table.set_column() == order.back()) return false;
  std::uint64_t blocks = 0;
  for (Table::Entry entry = 0; entry < table.entry_count(); ++entry) {
    table.image(entry).for_each_run([&](Run run) { blocks += run.size(); });
  }
  return table.size() <= 3 * blocks;
}

}  // namespace

SortedRows::SortedRows(const Table& table, const Order& order, const Guard& guard) {
  if (is_sparse(table, order)) {
    records_ = gather_rows(table, order, guard);
    records_.sort(table.width(), guard);
    return;
  }
  images_ = table.set_column() == order.back() ? &table : &transposed_.emplace(table.copy(order.back()));
  records_ = gather_entries(*images_, order, guard);
  records_.sort(table.key_width(), guard);
}

SortedRows::SortedRows(Records rows, const Guard& guard) : records_(std::move(rows)) {
  records_.sort(records_.stride(), guard);
}

// The first row from `item` on that begins a cell.
std::size_t SortedRows::cell_border(std::size_t item) const {
  const std::uint32_t last = key_width();
  while (item > 0 && item < item_count() && same_key(records_[item - 1], records_[item], last) &&
         records_[item - 1][last] / 32 == records_[item][last] / 32) {
    ++item;
  }
  return item;
}

void SortedRows::for_each(std::size_t begin, std::size_t end, Visit visit) const {
  const std::uint32_t last = key_width();
  if (images_ != nullptr) {
    for (std::size_t item = begin; item < end; ++item) {
      __builtin_prefetch(&images_->image(records_[std::min(end - 1, item + 2 * kPrefetchDistance)][last]));
      images_->image(records_[std::min(end - 1, item + kPrefetchDistance)][last]).prefetch();
      images_->image(records_[item][last]).for_each_run([&](Run run) { visit(records_[item], run); });
    }
    return;
  }
  std::vector<Block> image;
  for (std::size_t item = cell_border(begin), stop = cell_border(end); item < stop;) {
    const Id* key = records_[item];
    item = records_.image_from(item, stop, image);
    visit(key, image);
  }
}

}  // namespace associon::storage::disk
