// Finding a key's entry.
#include <algorithm>
#include <array>
#include <atomic>
#include <mutex>
#include <type_traits>

#include "storage/support/spin.hpp"
#include "storage/support/workers.hpp"
#include "storage/table/table.hpp"

namespace associon::storage {

namespace {

// Calls `work` with the width as a constant, or with 0 for any, so that the loops over a key are unrolled.
template <class Work>
auto with_width(std::uint32_t width, Work&& work) {
  switch (width) {
    case 1:
      return work(std::integral_constant<std::uint32_t, 1>());
    case 2:
      return work(std::integral_constant<std::uint32_t, 2>());
    case 3:
      return work(std::integral_constant<std::uint32_t, 3>());
    case 4:
      return work(std::integral_constant<std::uint32_t, 4>());
    default:
      return work(std::integral_constant<std::uint32_t, 0>());
  }
}

}  // namespace

// The slot of the key, or the empty one that it would get.
template <std::uint32_t Width>
inline std::size_t Table::slot_of(const Id* key, std::uint64_t hash) const {
  for (std::size_t at = home_of(hash);; at = slot_after(at)) {
    const std::uint32_t slot = slots_.data()[at];
    if (slot == 0 || (has_tag(slot, hash) && has_key<Width>(entry_in(slot), key))) return at;
  }
}

// An empty slot gives kNoEntry.
template <std::uint32_t Width>
inline Table::Entry Table::locate_hashed(const Id* key) const {
  return entry_in(slots_.data()[slot_of<Width>(key, hash<Width>(key))]);
}

Table::Entry Table::locate_otherwise(const Id* key) const {
  switch (search()) {
    case Search::Hashed:
      return with_width(key_width_, [&](auto width) { return locate_hashed<width()>(key); });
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

// Each pass takes all keys one pointer further. The first entry with the right tag nearly always has the key.
template <std::uint32_t Width>
void Table::find_all_hashed(const Id* keys, std::size_t stride, std::size_t count, const IdSet** images) const {
  const std::uint32_t* const slots = slots_.data();
  std::array<std::uint64_t, kGroup> hashes;  // NOLINT: filled before it is read
  std::array<Entry, kGroup> entries;         // NOLINT
  for (std::size_t i = 0; i < count; ++i) {
    hashes[i] = hash<Width>(keys + i * stride);
    __builtin_prefetch(slots + home_of(hashes[i]));
  }
  for (std::size_t i = 0; i < count; ++i) {
    std::size_t at = home_of(hashes[i]);
    while (slots[at] != 0 && !has_tag(slots[at], hashes[i])) at = slot_after(at);
    entries[i] = entry_in(slots[at]);
    if (entries[i] != kNoEntry) prefetch_record(entries[i]);
  }
  for (std::size_t i = 0; i < count; ++i) {
    Entry entry = entries[i];
    if (entry != kNoEntry && !has_key<Width>(entry, keys + i * stride)) entry = locate_hashed<Width>(keys + i * stride);
    images[i] = entry == kNoEntry ? &kNothing : &image(entry);
  }
}

void Table::find_all(const Id* keys, std::size_t stride, std::size_t count, const IdSet** images) const {
  index();
  if (search() == Search::Hashed)
    return with_width(key_width_, [&](auto width) { find_all_hashed<width()>(keys, stride, count, images); });
  for (std::size_t i = 0; i < count; ++i) prefetch(keys + i * stride);
  for (std::size_t i = 0; i < count; ++i) __builtin_prefetch(images[i] = &find(keys + i * stride));
}

// The live image of a key, or a new one that the caller must fill.
IdSet& Table::obtain(const Id* key) {
  const auto is_live = [&](Entry entry) { return entry != kNoEntry && !image(entry).empty(); };
  if (search() != Search::Hashed || (entries_ + std::size_t{1}) * 3 > slots_.size() * 2) {
    if (const Entry found = locate(key); is_live(found)) return own_image(found);
    reserve_slots(entries_ + 1, key_width_ == 1 ? Span{*key, *key} : Span{});
    if (search() != Search::Hashed) {
      IdSet& fresh = add_entry(key);
      if (direct_) slots_.data()[direct_slot(*key)] = entries_;
      return fresh;
    }
  }
  return *with_width(key_width_, [&](auto width) {
    const std::uint64_t code = hash<width()>(key);
    std::uint32_t& slot = slots_.data()[slot_of<width()>(key, code)];
    if (is_live(entry_in(slot))) return &own_image(entry_in(slot));
    IdSet& fresh = add_entry(key);
    slot = tag_of(code) | entries_;
    return &fresh;
  });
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
