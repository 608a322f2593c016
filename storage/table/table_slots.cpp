// Finding a key's entry.
#include <algorithm>
#include <atomic>
#include <mutex>

#include "storage/support/spin.hpp"
#include "storage/support/workers.hpp"
#include "storage/table/table.hpp"

namespace associon::storage {

template <std::uint32_t Width>
Table::Entry Table::locate_hashed(const Id* key) const {
  const std::uint64_t code = hash<Width>(key);
  for (std::size_t at = home_of(code);; at = slot_after(at)) {
    const std::uint32_t slot = slots_.data()[at];
    if (slot == 0) return kNoEntry;
    const Entry entry = entry_in(slot);
    if (has_tag(slot, code) && has_key<Width>(entry, key)) return entry;
  }
}

Table::Entry Table::locate_otherwise(const Id* key) const {
  switch (search()) {
    case Search::Hashed:
      return key_width_ == 1 ? locate_hashed<1>(key) : key_width_ == 2 ? locate_hashed<2>(key) : locate_hashed<0>(key);
    case Search::Linear:
      for (Entry entry = entries_; entry-- > 0;) {
        if (has_key(entry, key)) return entry;
      }
      return kNoEntry;
    default:
      index();
      return locate(key);
  }
}

void Table::drop_slots() {
  if (slots_.size() > 0) slots_.resize(0);
  direct_ = false;
  search_.store(entries_ > kFewEntries ? Search::Pending : Search::Linear, std::memory_order_relaxed);
}

void Table::index_pending() const {
  const auto lock = lock_awake(indexing_);
  if (search() == Search::Pending) rebuild_slots(entries_, {});
}

// Makes the slots ready for this many entries in all.
void Table::reserve_slots(std::size_t entries, Span coming) {
  const bool ready = direct_ ? coming.low >= origin_ && coming.high - origin_ + std::size_t{1} < slots_.size()
                             : entries <= kFewEntries || entries * 3 <= slots_.size() * 2;
  if (!ready) rebuild_slots(entries, coming);
}

// Empty slots, for this many entries in all.
void Table::make_slots(std::size_t entries, Span coming) const {
  Span all = coming;
  std::mutex widening;
  parallel_for(key_width_ == 1 ? entries_ : 0, 1U << 16, [&](unsigned, std::size_t begin, std::size_t end) {
    Span seen;
    for (auto entry = static_cast<Entry>(begin); entry < end; ++entry) {
      if (!image(entry).empty()) seen.add(*key(entry));
    }
    const std::scoped_lock lock(widening);
    all.add(seen);
  });
  const std::size_t span = all.low <= all.high ? all.high - all.low + std::size_t{1} : 0;
  const bool direct = span > 0 && span <= 6 * entries + 64;
  std::size_t count =
      std::max({entries > entries_ ? entries * 2 : entries * 8 / 5, direct_ ? 0 : slots_.size() * 2, std::size_t{32}});
  Id origin = 0;
  if (direct) {
    // A table that is growing gets room on both sides.
    const std::size_t margin = entries > entries_ ? span / 2 + 16 : 0;
    origin = all.low - static_cast<Id>(std::min<std::size_t>(margin, all.low));
    count = std::min<std::size_t>(all.high + margin, ~Id{0}) - origin + 2;
  }
  // The old slots go first, to save room. If there is none for the new ones, the next search tries again.
  slots_ = {};
  search_.store(Search::Pending, std::memory_order_relaxed);
  direct_ = false;
  slots_.resize(count);
  direct_ = direct;
  origin_ = origin;
  tag_mask_ = direct ? 0 : static_cast<std::uint32_t>(~(std::bit_ceil(count) - 1));
}

// Gives a slot to an entry whose key has no live entry. Other threads may be doing so for other keys.
void Table::link(Entry entry) const {
  if (direct_) {
    slots_.data()[direct_slot(*key(entry))] = entry + 1;
    return;
  }
  const std::uint64_t code = hash(key(entry));
  const std::uint32_t filled = tag_of(code) | (entry + 1);
  for (std::size_t at = home_of(code);; at = slot_after(at)) {
    const std::atomic_ref slot(slots_.data()[at]);
    std::uint32_t seen = slot.load(std::memory_order_acquire);
    const bool of_tombstone = dead_ > 0 && seen != 0 && has_tag(seen, code) && has_key(entry_in(seen), key(entry));
    if ((seen == 0 || of_tombstone) && slot.compare_exchange_strong(seen, filled)) return;
  }
}

}  // namespace associon::storage
