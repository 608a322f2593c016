#include "storage/value/entry_pool.hpp"

#include <absl/hash/hash.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "storage/support/error.hpp"
#include "storage/support/spin.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kCacheLine = 64;
constexpr std::size_t kFirstChunk = 1024;
constexpr std::size_t kLargestChunk = std::size_t{16} << 20;
// Reading one entry from the source costs about as much as reading this many in bulk.
constexpr std::uint32_t kBulkAdvantage = 32;

std::uint64_t hash_of(std::string_view bytes) { return absl::Hash<absl::string_view>{}({bytes.data(), bytes.size()}); }

// Gives back the whole pages of a block, which then read as zeros.
void release_pages(void* block, std::size_t bytes) {
  static const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  if (std::align(page, page, block, bytes) != nullptr) madvise(block, bytes / page * page, MADV_DONTNEED);
}

std::uint32_t tag_of(std::uint64_t hash) { return static_cast<std::uint32_t>(hash); }

}  // namespace

char* Arena::take(std::size_t bytes) {
  bytes = (bytes + alignof(Id) - 1) / alignof(Id) * alignof(Id);
  if (bytes > kLargestChunk / 128) return add_block(bytes);
  if (bytes > left_) {
    const std::size_t size = std::max(std::clamp(3 * total_, kFirstChunk, kLargestChunk), bytes);
    next_ = add_block(size);
    left_ = size;
  }
  left_ -= bytes;
  return std::exchange(next_, next_ + bytes);
}

char* Arena::add_block(std::size_t bytes) {
  blocks_.emplace_back().resize(bytes);
  total_ += bytes;
  return blocks_.back().data();
}

void EntryPool::Table::place(std::uint64_t slot) {
  std::size_t at = home_of(static_cast<std::uint32_t>(slot >> 32));
  while (slots.data()[at] != 0) at = after(at);
  std::atomic_ref(slots.data()[at]).store(slot, std::memory_order_release);
}

EntryPool::EntryPool(Pool pool, const DictionarySource* source, std::uint32_t stored)
    : pool_(pool), source_(source), stored_(stored), complete_(stored == 0), size_(stored) {}

std::uint32_t EntryPool::intern(std::string_view bytes) {
  const std::uint64_t hash = hash_of(bytes);
  const std::uint32_t index = probe(hash, bytes);
  if (index != kAbsent) return index;
  const std::uint32_t stored = ask_source(hash, bytes);
  return shared_entry(stored) != nullptr ? stored : insert(hash, bytes, stored);
}

void EntryPool::intern_group(std::span<const std::string_view> group, std::uint32_t* indexes) {
  number_group(group, indexes, true);
}

void EntryPool::find_group(std::span<const std::string_view> group, std::uint32_t* indexes) {
  number_group(group, indexes, false);
}

// A look-up reads a slot, then the directory, then the entry. Each step is fetched for all before the next.
void EntryPool::number_group(std::span<const std::string_view> group, std::uint32_t* indexes, bool adds) {
  std::array<std::uint64_t, kGroup> hashes;  // NOLINT: filled before it is read
  const Table* const table = readable_.load(std::memory_order_acquire);
  for (std::size_t i = 0; i < group.size(); ++i) {
    hashes[i] = hash_of(group[i]);
    if (table != nullptr) __builtin_prefetch(table->slots.data() + table->home_of(tag_of(hashes[i])));
  }
  for (std::size_t i = 0; i < group.size(); ++i) {
    indexes[i] = search(hashes[i], [](std::uint32_t) { return true; });
    if (indexes[i] != kAbsent) prefetch_cell(indexes[i]);
  }
  for (std::size_t i = 0; i < group.size(); ++i) {
    if (indexes[i] == kAbsent) continue;
    const Entry entry = entry_in_memory(indexes[i]);
    __builtin_prefetch(entry - 1);
    for (std::size_t at = std::min(group[i].size(), 4 * kCacheLine); at > 0; at -= std::min(at, kCacheLine)) {
      __builtin_prefetch(entry + at - 1);
    }
  }
  std::array<std::size_t, kGroup> missed;  // NOLINT: filled before it is read
  std::size_t misses = 0;
  for (std::size_t i = 0; i < group.size(); ++i) {
    if (indexes[i] != kAbsent && bytes_of(entry_in_memory(indexes[i])) == group[i]) continue;
    indexes[i] = ask_source(hashes[i], group[i]);
    if (shared_entry(indexes[i]) == nullptr) missed[misses++] = i;
  }
  if (misses == 0) return;
  const auto held = lock_awake(adding_);
  for (const std::size_t i : std::span(missed).first(misses))
    indexes[i] = adds || indexes[i] != kAbsent ? add(hashes[i], group[i], indexes[i]) : probe(hashes[i], group[i]);
}

std::optional<std::uint32_t> EntryPool::find(std::string_view bytes) {
  const std::uint64_t hash = hash_of(bytes);
  std::uint32_t index = probe(hash, bytes);
  if (index != kAbsent) return index;
  index = ask_source(hash, bytes);
  if (index != kAbsent) return shared_entry(index) != nullptr ? index : insert(hash, bytes, index);
  const auto held = lock_awake(adding_);
  index = probe(hash, bytes);
  return index != kAbsent ? std::optional(index) : std::nullopt;
}

std::uint32_t EntryPool::probe(std::uint64_t hash, std::string_view bytes) const {
  return search(hash, [&](std::uint32_t index) { return bytes_of(entry_in_memory(index)) == bytes; });
}

template <class Test>
std::uint32_t EntryPool::search(std::uint64_t hash, Test passes) const {
  const Table* const table = readable_.load(std::memory_order_acquire);
  if (table == nullptr) return kAbsent;
  const std::uint32_t tag = tag_of(hash);
  for (std::size_t at = table->home_of(tag);; at = table->after(at)) {
    const std::uint64_t slot = std::atomic_ref(table->slots.data()[at]).load(std::memory_order_acquire);
    if (slot == 0) return kAbsent;
    const std::uint32_t index = static_cast<std::uint32_t>(slot) - 1;
    if (slot >> 32 == tag && passes(index)) return index;
  }
}

std::uint32_t EntryPool::insert(std::uint64_t hash, std::string_view bytes, std::uint32_t index) {
  const auto held = lock_awake(adding_);
  return add(hash, bytes, index);
}

std::uint32_t EntryPool::add(std::uint64_t hash, std::string_view bytes, std::uint32_t index) {
  if (bytes.size() > std::size_t{1} << 30) throw Error(Fault::Limit, "a value is larger than 1 GiB");
  if (const std::uint32_t found = probe(hash, bytes); found != kAbsent) return found;

  // All that can fail comes before an index is taken, so that the indexes have no gaps.
  const bool is_new = index == kAbsent;
  if (is_new) {
    index = size();
    require_room(pool_, index + 1, reserve_.load(std::memory_order_relaxed));
  }
  if (table_ == nullptr || in_memory_ >= table_->slots.size() / 4 * 3) grow();
  const std::atomic_ref cell(directory_cell(index));
  const auto length = static_cast<std::uint32_t>(bytes.size());
  char* const entry = arena_.take(sizeof length + length) + sizeof length;
  std::memcpy(entry - sizeof length, &length, sizeof length);
  std::copy(bytes.begin(), bytes.end(), entry);

  cell.store(entry, std::memory_order_release);
  if (is_new) size_.store(index + 1, std::memory_order_release);
  table_->place(hash << 32 | (index + 1));
  ++in_memory_;
  return index;
}

// The caller holds the lock.
EntryPool::Entry& EntryPool::directory_cell(std::uint32_t index) {
  const Position position(index);
  Entry* segment = segments_[position.segment].load(std::memory_order_acquire);
  if (segment == nullptr) {
    directory_.emplace_back().resize(std::size_t{1} << (position.segment + kFirstSegmentBits));
    segment = directory_.back().data();
    segments_[position.segment].store(segment, std::memory_order_release);
  }
  return segment[position.offset];
}

void EntryPool::grow() {
  const std::span<std::uint64_t> old =
      table_ != nullptr ? std::span(table_->slots.data(), table_->slots.size()) : std::span<std::uint64_t>();
  auto larger = std::make_unique<Table>();
  larger->slots.resize(old.size() + old.size() * 3 / 5 + 64);
  for (const std::uint64_t slot : old) {
    if (slot != 0) larger->place(slot);
  }
  readable_.store(larger.get(), std::memory_order_release);
  release_pages(old.data(), old.size_bytes());
  larger->outgrown = std::move(table_);
  table_ = std::move(larger);
}

std::uint32_t EntryPool::ask_source(std::uint64_t hash, std::string_view bytes) {
  std::uint32_t index = kAbsent;
  if (!source_in_memory()) {
    index = source_->find_entry(pool_, bytes).value_or(kAbsent);
  } else if (shared_) {
    index = shared_->probe(hash, bytes);
  }
  return index < stored_ ? index : kAbsent;
}

EntryPool::Entry EntryPool::shared_entry(std::uint32_t index) const {
  return index < stored_ && complete_.load(std::memory_order_acquire) && shared_ ? shared_->entry_in_memory(index)
                                                                                 : nullptr;
}

EntryPool::Entry EntryPool::fetch(std::uint32_t index) {
  if (index < stored_ && !source_in_memory()) {
    const std::string bytes = source_->read_entry(pool_, index);
    insert(hash_of(bytes), bytes, index);
  }
  Entry entry = shared_entry(index);
  if (entry == nullptr) entry = entry_in_memory(index);
  if (entry == nullptr) throw Error(Fault::Database, "a value is missing from the dictionary", {}, "run .check");
  return entry;
}

void EntryPool::read_source() {
  const auto read_into = [this](EntryPool& pool, std::uint32_t first) {
    if (first >= stored_) return;
    source_->for_each_entry(pool_, [&](std::uint32_t index, std::string_view bytes) {
      if (index >= first && index < stored_) pool.insert(hash_of(bytes), bytes, index);
    });
  };
  shared_ = source_->shared_pool(pool_, [&] {
    auto whole = std::make_shared<EntryPool>(pool_, nullptr, stored_);
    read_into(*whole, 0);
    return whole;
  });
  read_into(*this, shared_ ? shared_->size() : 0);
}

bool EntryPool::source_in_memory() {
  if (complete_.load(std::memory_order_acquire)) return true;
  if (source_reads_.fetch_add(1, std::memory_order_relaxed) <= stored_ / kBulkAdvantage) return false;
  const std::lock_guard lock(loading_);
  if (complete_.load(std::memory_order_acquire)) return true;
  read_source();
  complete_.store(true, std::memory_order_release);
  return true;
}

}  // namespace associon::storage
