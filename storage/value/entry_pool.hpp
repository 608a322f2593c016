#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstdint>

#include <cstring>
#include <memory>
#include <mutex>
#include <optional>
#include <string_view>
#include <vector>

#include "storage/support/buffer.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::storage {

// Memory that is taken in pieces, aligned for ids, and given back only as a whole.
class Arena {
 public:
  char* take(std::size_t bytes);

 private:
  char* add_block(std::size_t bytes);

  char* next_ = nullptr;
  std::size_t left_ = 0;
  std::vector<Buffer<char>> blocks_;
  std::size_t total_ = 0;
};

// Numbers the byte strings of one pool in the order in which they are first seen. Finding an entry that is in memory
// takes no lock. The new entries of a group are added under one lock, and so get neighbouring numbers.
class EntryPool {
 public:
  // The indexes below `stored` belong to `source`. What that gains later is not looked for.
  EntryPool(Pool pool, const DictionarySource* source, std::uint32_t stored);

  std::uint32_t size() const { return size_.load(std::memory_order_acquire); }
  void set_reserve(std::uint32_t ids) { reserve_.store(ids, std::memory_order_relaxed); }
  std::uint32_t intern(std::string_view bytes);
  static constexpr std::size_t kGroup = 128;
  void intern_group(std::span<const std::string_view> group, std::uint32_t* indexes);  // of at most kGroup
  std::optional<std::uint32_t> find(std::string_view bytes);
  static constexpr std::uint32_t kAbsent = UINT32_MAX;
  void find_group(std::span<const std::string_view> group, std::uint32_t* indexes);  // each an index, or kAbsent
  // Start the two cache misses of at(), one after the other.
  void prefetch_cell(std::uint32_t index) const {
    const Position position(index);
    if (const Entry* segment = segments_[position.segment].load(std::memory_order_acquire))
      __builtin_prefetch(segment + position.offset);
  }
  void prefetch_entry(std::uint32_t index) const { __builtin_prefetch(entry_in_memory(index)); }
  std::string_view at(std::uint32_t index) {
    const Entry entry = entry_in_memory(index);
    return bytes_of(entry != nullptr ? entry : fetch(index));
  }

 private:
  using Entry = const char*;  // the bytes, which follow their 32-bit length

  static constexpr unsigned kFirstSegmentBits = 6;

  // An open-addressed table. One that is outgrown stays readable but may read as empty, so only a miss under the lock
  // is final.
  struct Table {
    std::size_t home_of(std::uint32_t tag) const { return (std::uint64_t{tag} * slots.size()) >> 32; }
    std::size_t after(std::size_t at) const { return at + 1 == slots.size() ? 0 : at + 1; }
    void place(std::uint64_t slot);

    Buffer<std::uint64_t> slots;  // the low half of the hash, then the index plus one; 0 if empty
    std::unique_ptr<Table> outgrown;
  };

  static std::string_view bytes_of(Entry entry) {
    std::uint32_t length = 0;
    std::memcpy(&length, entry - sizeof length, sizeof length);
    return {entry, length};
  }
  // The directory, from indexes to entries, is in segments that double in size and never move.
  struct Position {
    explicit Position(std::uint32_t index)
        : segment(std::bit_width((index >> kFirstSegmentBits) + 1) - 1),
          offset(index - (((1U << segment) - 1) << kFirstSegmentBits)) {}
    std::uint32_t segment;
    std::uint32_t offset;
  };
  Entry entry_in_memory(std::uint32_t index) const {
    const Position position(index);
    Entry* const segment = segments_[position.segment].load(std::memory_order_acquire);
    return segment == nullptr ? nullptr : std::atomic_ref(segment[position.offset]).load(std::memory_order_acquire);
  }
  void number_group(std::span<const std::string_view> group, std::uint32_t* indexes, bool adds);
  Entry& directory_cell(std::uint32_t index);

  // The first index that has the hash and passes the test, or kAbsent.
  template <class Test>
  std::uint32_t search(std::uint64_t hash, Test passes) const;
  std::uint32_t probe(std::uint64_t hash, std::string_view bytes) const;
  // Adds the entry unless it is there, under the next free index if `index` is kAbsent. The caller holds the lock.
  std::uint32_t add(std::uint64_t hash, std::string_view bytes, std::uint32_t index);
  std::uint32_t insert(std::uint64_t hash, std::string_view bytes, std::uint32_t index);  // takes the lock
  void grow();

  // The index that the source has for bytes that may not be in memory, or kAbsent.
  std::uint32_t ask_source(std::uint64_t hash, std::string_view bytes);
  Entry shared_entry(std::uint32_t index) const;  // null if there is none
  void read_source();
  Entry fetch(std::uint32_t index);
  // Counts one read from the source. True if all of it is in memory instead.
  bool source_in_memory();

  const Pool pool_;
  const DictionarySource* const source_;
  const std::uint32_t stored_;
  std::atomic<bool> complete_;
  std::shared_ptr<const EntryPool> shared_;  // has stored entries in place of this; set before complete_
  std::array<std::atomic<Entry*>, 33 - kFirstSegmentBits> segments_{};
  std::atomic<const Table*> readable_ = nullptr;

  // What insertions write is kept off the cache lines that look-ups read.
  alignas(128) std::mutex adding_;
  std::unique_ptr<Table> table_;
  std::vector<Buffer<Entry>> directory_;
  std::uint32_t in_memory_ = 0;
  std::atomic<std::uint32_t> size_;
  std::atomic<std::uint32_t> reserve_{0};  // indexes at the end that may not be given out
  std::atomic<std::uint32_t> source_reads_{0};
  std::mutex loading_;
  Arena arena_;
};

}  // namespace associon::storage
