// Filling a table from rows that come in no order.
#include <algorithm>
#include <array>
#include <atomic>

#include "storage/relation/table.hpp"
#include "storage/set/set_builder.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage {

// One worker's share of a batch: the rows whose keys hash to it. So each image has one
// writer, and only the slots are shared. The table has room for the whole batch.
class Table::RowInserter {
 public:
  // Entry numbers are claimed this many at a time. Those left over become dead entries.
  static constexpr Entry kClaim = 64;

  RowInserter(Table& table, std::atomic<Entry>& claimed)
      : table_(table), claimed_(claimed), keys_(kGroup * table.key_width_) {}

  // The share of each row. Neighbouring slots go to one share.
  static void divide(const Table& table, Row rows, unsigned shares, std::vector<std::uint8_t>& owners) {
    parallel_for(owners.size(), 1U << 14, [&](unsigned, std::size_t begin, std::size_t end) {
      absl::InlinedVector<Id, 16> key(table.key_width_);
      for (std::size_t i = begin; i < end; ++i) {
        table.split_row(&rows[i * table.width()], key.data());
        const std::size_t home = table.home_of(key.data(), table.hash(key.data()));
        owners[i] = static_cast<std::uint8_t>(((home / 64 * 0x9E37 & 0xFFFF) * shares) >> 16);
      }
    });
  }

  // Rows go in groups, in several passes, so that the cache misses of a group overlap.
  void insert(Row rows, std::span<const std::uint8_t> owners, unsigned share) {
    const std::uint32_t key_width = table_.key_width_;
    for (std::size_t next = 0; next < owners.size();) {
      std::array<std::size_t, kGroup> chosen;  // NOLINT: filled before it is read
      std::size_t count = 0;
      for (; next < owners.size() && count < kGroup; ++next) {
        chosen[count] = next;
        count += owners[next] == share ? 1 : 0;
      }
      for (std::size_t i = 0; i < count; ++i) {
        Id* key = keys_.data() + i * key_width;
        members_[i] = table_.split_row(&rows[chosen[i] * (key_width + 1)], key);
        hashes_[i] = table_.hash(key);
        homes_[i] = table_.home_of(key, hashes_[i]);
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
  // Batches pay if they are long, or if the table is too large for the caches.
  const std::size_t few_rows = entries_ > 8192 ? 16 : 1024;
  constexpr std::size_t kRowsForOneWorker = 8192;
  const std::uint64_t before = size_;
  if (key_width_ == 0 && rows.size() > 8) {
    SetBuilder members;
    for (const Id member : rows) members.add(member);
    return add(nullptr, members.finish());
  }
  std::vector<std::uint8_t> owners;
  while (rows.size() > few_rows * width()) {
    // Room is made as if every row had a new key, so a batch is kept in proportion to the table.
    const std::size_t count =
        std::min(rows.size() / width(), std::clamp<std::size_t>(entries_ / 2, 1U << 14, 1U << 18));
    const unsigned shares = count >= kRowsForOneWorker ? std::min(worker_count(), 64U) : 1;
    Span coming;
    for (std::size_t i = 0; i < count && key_width_ == 1; ++i) coming.add(rows[2 * i + 1 - set_column_]);
    reserve_entries(entries_ + count + shares * RowInserter::kClaim);
    reserve_slots(entries_ + count + shares * RowInserter::kClaim, coming);
    owners.assign(count, 0);
    if (shares > 1) RowInserter::divide(*this, rows, shares, owners);
    std::atomic<Entry> claimed = entries_;
    std::atomic<Entry> unused = 0;
    std::atomic<std::uint64_t> added = 0;
    parallel_for(shares, 1, [&](unsigned, std::size_t share, std::size_t) {
      RowInserter inserter(*this, claimed);
      inserter.insert(rows, owners, static_cast<unsigned>(share));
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
