#pragma once

#include <absl/functional/function_ref.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <mutex>
#include <vector>

#include "storage/set/id_set.hpp"
#include "storage/support/bits.hpp"
#include "storage/support/buffer.hpp"
#include "storage/support/chain.hpp"

namespace associon::storage {

// The most components that an associon may have after its name.
inline constexpr std::uint32_t kMaxArity = 1000;

// Rows of `width` ids as a map to sets. One column is the *set column*; the others, in their order, are the *key*, and
// each distinct key has an *entry* with the image of that key. Entries are numbered as they come. An entry whose image
// is empty is dead, a tombstone: it stays so, and readers skip it. Any number of threads may read; a writer needs the
// table alone.
class Table {
 public:
  using Entry = std::uint32_t;

  explicit Table(std::uint32_t width) : Table(width, width - 1) {}
  Table(std::uint32_t width, std::uint32_t set_column);
  Table(Table&& other) noexcept;
  Table& operator=(Table&& other) noexcept;
  ~Table();

  std::uint32_t width() const { return key_width_ + 1; }
  std::uint32_t key_width() const { return key_width_; }
  std::uint32_t set_column() const { return set_column_; }
  std::uint64_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

  Entry entry_count() const { return entries_; }
  Entry live_entries() const { return entries_ - dead_; }
  const Id* key(Entry entry) const { return record(entry) + kImageIds; }
  const IdSet& image(Entry entry) const { return own_image(entry); }
  // The image of a key; empty if there is none.
  const IdSet& find(const Id* key) const;
  // As find() for each of up to kGroup keys, which lie `stride` ids apart. Their cache misses overlap.
  static constexpr std::size_t kGroup = 64;
  void find_all(const Id* keys, std::size_t stride, std::size_t count, const IdSet** images) const;
  // Calls visit(entry, image) for a range of the live entries of a table with the same set column, each with the image
  // that its key has here. `visit` may change images, but no keys.
  template <class Visit>
  void find_keys_of(const Table& other, std::size_t begin, std::size_t end, Visit&& visit) const;
  // Start the two cache misses of a find(), one after the other.
  void prefetch(const Id* key) const;
  void prefetch_entry(const Id* key) const;
  void prefetch_record(Entry entry) const {
    __builtin_prefetch(record(entry));
    __builtin_prefetch(key(entry) + key_width_ - 1);
  }
  // Width is the key's, or 0 for any.
  template <std::uint32_t Width = 0>
  std::uint64_t hash(const Id* key) const;
  // Makes the slots that find() needs, on all workers. Otherwise the first find() does, on its own thread.
  void index() const {
    if (search_.load(std::memory_order_acquire) == Search::Pending) index_pending();
  }
  bool contains(Row row) const;
  void for_each_row(absl::FunctionRef<void(Row)> visit) const;
  std::vector<Id> rows() const;
  // Converts between a row and its key and member.
  Id split_row(const Id* row, Id* key) const;
  void join_row(const Id* key, Id member, Id* row) const;

  // A table from some positions of the key (not none, not all) to the entries that agree with them. It is made on the
  // first call and brought up to date on each.
  const Table& grouping(const Bits& positions) const;
  bool has_grouping(const Bits& positions) const;

  // Each returns how many rows came or went. The bulk forms use all workers, and `other` may have any set column.
  std::size_t add(const Id* key, Run members);
  std::size_t add_difference(const Id* key, const IdSet& members, const IdSet& except);
  std::size_t remove(const Id* key, Run members);
  // These search nothing, so a table that is only scanned is never hashed. While there may be duplicate keys,
  // size() counts rows twice, and nothing but appending is allowed until they are merged.
  std::size_t append(const Id* key, Run members);
  void append(Table&& other);
  void append_rows(Row rows);  // laid end to end
  void merge_duplicates();
  bool insert(Row row);
  bool erase(Row row);
  std::uint64_t insert_rows(Row rows);  // laid end to end
  std::uint64_t unite(const Table& other);
  std::uint64_t absorb(Table&& other);  // as unite, but takes the images and leaves `other` empty
  std::uint64_t subtract(const Table& other);
  std::uint64_t intersect(const Table& other);
  void clear();

  Table copy() const { return copy(set_column_); }
  Table copy(std::uint32_t set_column) const;
  // Gives back spare room and the slots, for a table that may never be changed or searched again.
  void shrink();

 private:
  struct Grouping;
  class Linker;
  // How a key's entry is found. Keys of one id that lie close together index the slots directly, from origin_ on; the
  // last slot then stays zero and stands for all keys out of range.
  enum class Search : std::uint8_t { Linear, Hashed, Direct, Pending };
  // The first ids of the keys that are about to come.
  struct Span {
    Id low = ~Id{0};
    Id high = 0;
    void add(Id id) { add(Span{id, id}); }
    void add(Span other) { *this = {std::min(low, other.low), std::max(high, other.high)}; }
  };
  static constexpr Entry kMaxEntries = Entry{1} << 29;
  static constexpr std::uint32_t kImageIds = sizeof(IdSet) / sizeof(Id);
  // Up to this many entries are searched one by one, with no slots.
  static constexpr Entry kFewEntries = 4;
  static constexpr Entry kNoEntry = ~Entry{0};

  // An entry is its image and then its key, so that one cache miss brings both.
  Id* record(Entry entry) const { return records_.data() + std::size_t{entry} * (kImageIds + key_width_); }
  IdSet& own_image(Entry entry) const { return *reinterpret_cast<IdSet*>(record(entry)); }
  void set_key(Entry entry, const Id* key) {
    Id* const copy = record(entry) + kImageIds;
    for (std::uint32_t i = 0, width = key_width_; i < width; ++i) copy[i] = key[i];
  }

  Search search() const { return search_.load(std::memory_order_acquire); }
  std::size_t direct_slot(Id id) const { return std::min<std::size_t>(id - origin_, slots_.size() - 1); }
  std::size_t home_of(const Id* key, std::uint64_t hash) const { return direct_ ? direct_slot(*key) : home_of(hash); }
  // A slot is zero, or an entry's number plus one under as many bits of its key's hash as there is room for.
  std::uint32_t tag_of(std::uint64_t hash) const { return static_cast<std::uint32_t>(hash) & tag_mask_; }
  bool has_tag(std::uint32_t slot, std::uint64_t hash) const { return (slot & tag_mask_) == tag_of(hash); }
  Entry entry_in(std::uint32_t slot) const { return (slot & ~tag_mask_) - 1; }
  std::size_t home_of(std::uint64_t hash) const { return ((hash >> 32) * slots_.size()) >> 32; }
  std::size_t slot_after(std::size_t slot) const { return slot + 1 == slots_.size() ? 0 : slot + 1; }
  void prefetch_entry(std::size_t home, std::uint64_t hash) const;
  template <std::uint32_t Width = 0>
  bool has_key(Entry entry, const Id* wanted) const;
  template <std::uint32_t Width>
  Entry locate_hashed(const Id* key) const;
  template <std::uint32_t Width>
  std::size_t slot_of(const Id* key, std::uint64_t hash) const;
  template <std::uint32_t Width>
  void find_all_hashed(const Id* keys, std::size_t stride, std::size_t count, const IdSet** images) const;
  Entry locate_otherwise(const Id* key) const;
  Entry locate(const Id* key) const;
  IdSet& obtain(const Id* key);
  IdSet& add_entry(const Id* key);
  void reserve_entries(std::size_t entries);
  void reserve_slots(std::size_t entries, Span coming);
  void make_slots(std::size_t entries, Span coming) const;
  void rebuild_slots(std::size_t entries, Span coming) const;
  void drop_slots();
  void trim();
  void index_pending() const;
  void link(Entry entry) const;
  void note_tombstone(Entry entry);
  void compact_if_mostly_dead();
  void compact();
  template <class Source>
  std::uint64_t merge(Source& other);
  std::uint64_t filter(const Table& other, bool keep_common);

  static const IdSet kNothing;

  std::uint32_t key_width_;
  std::uint32_t set_column_;
  Entry entries_ = 0;
  Entry dead_ = 0;
  std::uint64_t size_ = 0;
  Entry capacity_ = 0;
  mutable std::uint32_t tag_mask_ = 0;
  Buffer<Id> records_;  // images from entries_ on are empty
  mutable std::atomic<Search> search_ = Search::Linear;
  mutable bool direct_ = false;
  mutable Id origin_ = 0;
  mutable Buffer<std::uint32_t> slots_;
  mutable Chain<Grouping> groupings_;
  mutable std::mutex indexing_;  // held by a reader that makes slots or a grouping
};

template <std::uint32_t Width>
std::uint64_t Table::hash(const Id* key) const {
  std::uint64_t state = 0;
  for (std::uint32_t i = 0; i < (Width != 0 ? Width : key_width_); ++i)
    state = (std::rotl(state, 29) ^ key[i]) * 0x9E37'79B9'7F4A'7C15;
  return (state ^ (state >> 31)) * 0xD6E8'FEB8'6659'FD93;
}

template <std::uint32_t Width>
bool Table::has_key(Entry entry, const Id* wanted) const {
  const std::uint32_t width = Width != 0 ? Width : key_width_;
  const Id* held = records_.data() + std::size_t{entry} * (kImageIds + width) + kImageIds;
  Id difference = 0;
  for (std::uint32_t i = 0; i < width; ++i) difference |= held[i] ^ wanted[i];
  return difference == 0;
}

// The newest entry with this key, which may be dead.
inline Table::Entry Table::locate(const Id* key) const {
  return search() == Search::Direct ? slots_.data()[direct_slot(*key)] - 1 : locate_otherwise(key);
}

inline const IdSet& Table::find(const Id* key) const {
  const Entry entry = locate(key);
  return entry == kNoEntry ? kNothing : image(entry);
}

template <class Visit>
void Table::find_keys_of(const Table& other, std::size_t begin, std::size_t end, Visit&& visit) const {
  std::array<const IdSet*, kGroup> images;  // NOLINT: filled before it is read
  for (; begin < end; begin += kGroup) {
    const auto first = static_cast<Entry>(begin);
    const auto count = static_cast<Entry>(std::min(kGroup, end - begin));
    find_all(other.key(first), kImageIds + key_width_, count, images.data());
    for (Entry i = 0; i < count; ++i) {
      if (!other.image(first + i).empty()) images[i]->prefetch();
    }
    for (Entry i = 0; i < count; ++i) {
      if (!other.image(first + i).empty()) visit(first + i, *images[i]);
    }
  }
}

inline void Table::prefetch(const Id* key) const {
  if (search() == Search::Direct) __builtin_prefetch(slots_.data() + direct_slot(*key));
  if (search() == Search::Hashed) __builtin_prefetch(slots_.data() + home_of(hash(key)));
}

inline void Table::prefetch_entry(const Id* key) const {
  if (search() == Search::Hashed) {
    const std::uint64_t code = hash(key);
    prefetch_entry(home_of(code), code);
  } else if (search() == Search::Direct) {
    __builtin_prefetch(&find(key));
  }
}

inline void Table::prefetch_entry(std::size_t home, std::uint64_t hash) const {
  for (std::size_t at = home;; at = slot_after(at)) {
    const std::uint32_t slot = std::atomic_ref(slots_.data()[at]).load(std::memory_order_relaxed);
    if (slot == 0) return;
    if (has_tag(slot, hash)) return prefetch_record(entry_in(slot));
  }
}

}  // namespace associon::storage
