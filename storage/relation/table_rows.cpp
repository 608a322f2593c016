// Filling a table from rows that come in no order.
#include <algorithm>
#include <array>
#include <atomic>

#include "storage/relation/table.hpp"
#include "storage/set/set_builder.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage {

// One worker's share of a batch: it reads every row, and inserts those whose key hashes to it. So each image has one
// writer, and only the slots are shared. The table has room for the whole batch.
class Table::RowInserter {
 public:
  // Entry numbers are claimed this many at a time. Those left over become dead entries.
  static constexpr Entry kClaim = 64;

  RowInserter(Table& table, std::atomic<Entry>& claimed, unsigned share, unsigned shares)
      : table_(table), claimed_(claimed), share_(share), shares_(shares), keys_(kGroup * table.key_width_) {}

  // Rows go in groups, in several passes, so that the cache misses of a group overlap.
  void insert(Row rows) {
    const std::uint32_t key_width = table_.key_width_;
    for (const Id *row = rows.data(), *end = row + rows.size(); row != end;) {
      std::size_t count = 0;
      for (; row != end && count < kGroup; row += key_width + 1) {
        Id* key = keys_.data() + count * key_width;
        members_[count] = table_.split_row(row, key);
        hashes_[count] = table_.hash(key);
        homes_[count] = table_.home_of(key, hashes_[count]);
        // Neighbouring slots go to one worker.
        count += ((homes_[count] / 64 * 0x9E37 & 0xFFFF) * shares_) >> 16 == share_ ? 1 : 0;
      }
      for (std::size_t i = 0; i < count; ++i) __builtin_prefetch(table_.slots_.data() + homes_[i]);
      for (std::size_t i = 0; i < count; ++i) table_.prefetch_entry(homes_[i], hashes_[i]);
      for (std::size_t i = 0; i < count; ++i) {
        IdSet& image = *(images_[i] = &obtain(keys_.data() + i * key_width, homes_[i], hashes_[i]));
        if (image.empty()) added_ += image.insert(members_[i]);  // or the next row would take it for dead
        image.prefetch();
      }
      for (std::size_t i = 0; i < count; ++i) added_ += images_[i]->insert(members_[i]);
    }
  }

  std::uint64_t added() const { return added_; }
  Entry unused() const { return limit_ - next_; }

 private:
  static constexpr std::size_t kGroup = 64;

  IdSet& obtain(const Id* key, std::size_t home, std::uint64_t code) {
    for (std::size_t at = home;; at = table_.slot_after(at)) {
      const std::atomic_ref slot(table_.slots_.data()[at]);
      std::uint32_t seen = slot.load(std::memory_order_acquire);
      if (seen != 0) {
        const Entry entry = table_.entry_in(seen);
        if (!table_.has_tag(seen, code) || !table_.has_key(entry, key)) continue;
        if (!table_.image(entry).empty()) return table_.own_image(entry);
      }
      if (next_ == limit_) {
        next_ = claimed_.fetch_add(kClaim);
        limit_ = next_ + kClaim;
      }
      table_.set_key(next_, key);
      if (slot.compare_exchange_strong(seen, table_.tag_of(code) | (next_ + 1))) return table_.own_image(next_++);
    }
  }

  Table& table_;
  std::atomic<Entry>& claimed_;
  unsigned share_;
  unsigned shares_;
  Entry next_ = 0;
  Entry limit_ = 0;
  std::uint64_t added_ = 0;
  std::vector<Id> keys_;
  std::array<Id, kGroup> members_{};
  std::array<std::uint64_t, kGroup> hashes_{};
  std::array<std::size_t, kGroup> homes_{};
  std::array<IdSet*, kGroup> images_{};
};

std::uint64_t Table::insert_rows(Row rows) {
  constexpr std::size_t kFewRows = 2048;
  const std::uint64_t before = size_;
  if (key_width_ == 0 && rows.size() > 8) {
    SetBuilder members;
    for (const Id member : rows) members.add(member);
    return add(nullptr, members.finish());
  }
  while (rows.size() > kFewRows * width()) {
    // Room is made as if every row had a new key, so a batch is kept in proportion to the table.
    const std::size_t count =
        std::min(rows.size() / width(), std::clamp<std::size_t>(entries_ / 2, 1U << 14, 1U << 18));
    const unsigned shares = count >= 4 * kFewRows ? worker_count() : 1;
    Span coming;
    for (std::size_t i = 0; i < count && key_width_ == 1; ++i) coming.add(rows[2 * i + 1 - set_column_]);
    reserve_entries(entries_ + count + shares * RowInserter::kClaim);
    reserve_slots(entries_ + count + shares * RowInserter::kClaim, coming);
    std::atomic<Entry> claimed = entries_;
    std::atomic<Entry> unused = 0;
    std::atomic<std::uint64_t> added = 0;
    parallel_for(shares, 1, [&](unsigned, std::size_t share, std::size_t) {
      RowInserter inserter(*this, claimed, static_cast<unsigned>(share), shares);
      inserter.insert(rows.first(count * width()));
      added += inserter.added();
      unused += inserter.unused();
    });
    size_ += added;
    dead_ += unused;
    for (entries_ = claimed; unused > 0 && image(entries_ - 1).empty(); --unused, --dead_) --entries_;
    rows = rows.subspan(count * width());
  }
  for (; !rows.empty(); rows = rows.subspan(width())) insert(rows.first(width()));
  return size_ - before;
}

}  // namespace associon::storage
