#include "storage/value/entry_pool.hpp"

#include <absl/hash/hash.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <new>

#include "storage/support/error.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kCacheLine = 64;
constexpr std::size_t kFirstChunk = 1024;
constexpr std::size_t kHugePage = std::size_t{2} << 20;
// Reading one entry from the source costs about as much as reading this many in bulk.
constexpr std::uint32_t kBulkAdvantage = 32;

std::uint64_t hash_of(std::string_view bytes) { return absl::Hash<absl::string_view>{}({bytes.data(), bytes.size()}); }

Memory owned(void* memory) {
  if (memory == nullptr) throw std::bad_alloc();
  return Memory(memory);
}

// Large blocks lie in huge pages, which are cheaper to touch first and to read at random.
Memory allocate(std::size_t bytes) {
  if (bytes % kHugePage != 0) return owned(std::malloc(bytes));
  Memory block = owned(std::aligned_alloc(kHugePage, bytes));
  madvise(block.get(), bytes, MADV_HUGEPAGE);
  return block;
}

// Gives back the whole pages of a block, which then read as zeros.
void release_pages(void* block, std::size_t bytes) {
  static const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  if (std::align(page, page, block, bytes) != nullptr) madvise(block, bytes / page * page, MADV_DONTNEED);
}

void place(std::atomic<std::uint64_t>* slots, std::uint32_t mask, std::uint64_t slot) {
  auto at = static_cast<std::uint32_t>(slot >> 32) & mask;
  while (slots[at].load(std::memory_order_relaxed) != 0) at = (at + 1) & mask;
  slots[at].store(slot, std::memory_order_release);
}

}  // namespace

char* Arena::take(std::size_t bytes) {
  bytes = (bytes + alignof(Id) - 1) / alignof(Id) * alignof(Id);
  if (bytes > kHugePage / 16) {
    const std::lock_guard lock(mutex_);
    return static_cast<char*>(add_block(bytes));
  }
  for (;;) {
    Chunk* const chunk = current_.load(std::memory_order_acquire);
    if (chunk != nullptr) {
      const std::size_t begin = chunk->used.fetch_add(bytes, std::memory_order_relaxed);
      if (begin + bytes <= chunk->size) return reinterpret_cast<char*>(chunk) + begin;
    }
    const std::lock_guard lock(mutex_);
    if (current_.load(std::memory_order_relaxed) != chunk) continue;
    const std::size_t size = std::max(std::clamp(total_, kFirstChunk, kHugePage), sizeof(Chunk) + bytes);
    current_.store(new (add_block(size)) Chunk{sizeof(Chunk), size}, std::memory_order_release);
  }
}

void* Arena::add_block(std::size_t bytes) {
  void* const block = blocks_.emplace_back(allocate(bytes)).get();
  total_ += bytes;
  return block;
}

EntryPool::EntryPool(Pool pool, std::uint32_t limit, const DictionarySource* source, std::uint32_t stored)
    : pool_(pool), limit_(limit), source_(source), stored_(stored), complete_(stored == 0), size_(stored) {}

EntryPool::~EntryPool() {
  for (auto& segment : segments_) std::free(segment.load());
}

std::uint32_t EntryPool::intern(std::string_view bytes) { return intern(hash_of(bytes), bytes); }

// A look-up reads a slot, then the directory, then the entry. Each step is fetched for all before the next.
void EntryPool::intern_group(std::span<const std::string_view> group, std::uint32_t* indexes) {
  std::array<std::uint64_t, kGroup> hashes{};
  for (std::size_t i = 0; i < group.size(); ++i) {
    hashes[i] = hash_of(group[i]);
    const Table* const table = tables_[shard_of(hashes[i])].load(std::memory_order_acquire);
    if (table != nullptr) __builtin_prefetch(&table->slots[hashes[i] & table->mask]);
  }
  for (std::size_t i = 0; i < group.size(); ++i) {
    indexes[i] = search(hashes[i], [](std::uint32_t) { return true; });
    if (indexes[i] != kAbsent) __builtin_prefetch(&directory_cell(indexes[i]));
  }
  for (std::size_t i = 0; i < group.size(); ++i) {
    if (indexes[i] == kAbsent) continue;
    const Entry entry = entry_in_memory(indexes[i]);
    __builtin_prefetch(entry - 1);
    for (std::size_t at = std::min(group[i].size(), 4 * kCacheLine); at > 0; at -= std::min(at, kCacheLine)) {
      __builtin_prefetch(entry + at - 1);
    }
  }
  for (std::size_t i = 0; i < group.size(); ++i) {
    if (indexes[i] == kAbsent || bytes_of(entry_in_memory(indexes[i])) != group[i])
      indexes[i] = intern(hashes[i], group[i]);
  }
}

std::uint32_t EntryPool::intern(std::uint64_t hash, std::string_view bytes) {
  const std::uint32_t index = probe(hash, bytes);
  return index != kAbsent ? index : insert(hash, bytes, ask_source(bytes));
}

std::optional<std::uint32_t> EntryPool::find(std::string_view bytes) {
  const std::uint64_t hash = hash_of(bytes);
  std::uint32_t index = probe(hash, bytes);
  if (index != kAbsent) return index;
  index = ask_source(bytes);
  if (index != kAbsent) return insert(hash, bytes, index);
  const std::lock_guard lock(shards_[shard_of(hash)].mutex);
  index = probe(hash, bytes);
  return index != kAbsent ? std::optional(index) : std::nullopt;
}

std::uint32_t EntryPool::probe(std::uint64_t hash, std::string_view bytes) const {
  return search(hash, [&](std::uint32_t index) { return bytes_of(entry_in_memory(index)) == bytes; });
}

template <class Test>
std::uint32_t EntryPool::search(std::uint64_t hash, Test passes) const {
  const Table* const table = tables_[shard_of(hash)].load(std::memory_order_acquire);
  if (table == nullptr) return kAbsent;
  const auto tag = static_cast<std::uint32_t>(hash);
  for (std::uint32_t at = tag & table->mask;; at = (at + 1) & table->mask) {
    const std::uint64_t slot = table->slots[at].load(std::memory_order_acquire);
    if (slot == 0) return kAbsent;
    const std::uint32_t index = static_cast<std::uint32_t>(slot) - 1;
    if (slot >> 32 == tag && passes(index)) return index;
  }
}

std::uint32_t EntryPool::insert(std::uint64_t hash, std::string_view bytes, std::uint32_t index) {
  if (bytes.size() > std::size_t{1} << 30) throw Error(Fault::Limit, "a value is larger than 1 GiB");
  Shard& shard = shards_[shard_of(hash)];
  const std::lock_guard lock(shard.mutex);
  if (const std::uint32_t found = probe(hash, bytes); found != kAbsent) return found;

  // All that can fail comes before an index is taken, so that the indexes have no gaps.
  if (shard.table == nullptr || shard.count > shard.table->mask / 4 * 3) grow(shard_of(hash));
  const auto length = static_cast<std::uint32_t>(bytes.size());
  char* const entry = arena_.take(sizeof length + length) + sizeof length;
  std::memcpy(entry - sizeof length, &length, sizeof length);
  std::copy(bytes.begin(), bytes.end(), entry);
  if (index == kAbsent) index = next_index();

  directory_cell(index).store(entry, std::memory_order_release);
  place(shard.table->slots, shard.table->mask, hash << 32 | (index + 1));
  ++shard.count;
  return index;
}

std::uint32_t EntryPool::next_index() {
  std::uint32_t index = size_.load(std::memory_order_relaxed);
  do {
    if (index >= limit_) throw Error(Fault::Limit, "the database has too many distinct values of one kind");
    directory_cell(index);
  } while (!size_.compare_exchange_weak(index, index + 1));
  return index;
}

std::atomic<EntryPool::Entry>& EntryPool::directory_cell(std::uint32_t index) {
  const Position position(index);
  std::atomic<Entry>* segment = segments_[position.segment].load(std::memory_order_acquire);
  if (segment == nullptr) {
    Memory fresh = owned(std::calloc(std::size_t{1} << (position.segment + kFirstSegmentBits), sizeof(Entry)));
    if (segments_[position.segment].compare_exchange_strong(segment, static_cast<std::atomic<Entry>*>(fresh.get()))) {
      segment = static_cast<std::atomic<Entry>*>(fresh.release());
    }
  }
  return segment[position.offset];
}

void EntryPool::grow(std::size_t shard) {
  std::unique_ptr<Table>& table = shards_[shard].table;
  const std::uint32_t before = table == nullptr ? 0 : table->mask + 1;
  auto larger = std::make_unique<Table>();
  larger->mask = std::max(before * 2, 16U) - 1;
  larger->memory = allocate((larger->mask + 1) * sizeof(Slot));
  larger->slots = static_cast<Slot*>(larger->memory.get());
  std::uninitialized_value_construct_n(larger->slots, larger->mask + 1);
  for (std::uint32_t at = 0; at < before; ++at) {
    const std::uint64_t slot = table->slots[at].load(std::memory_order_relaxed);
    if (slot != 0) place(larger->slots, larger->mask, slot);
  }
  tables_[shard].store(larger.get(), std::memory_order_release);
  if (before != 0) release_pages(table->slots, before * sizeof(Slot));
  larger->outgrown = std::move(table);
  table = std::move(larger);
}

std::uint32_t EntryPool::ask_source(std::string_view bytes) {
  return source_in_memory() ? kAbsent : source_->find_entry(pool_, bytes).value_or(kAbsent);
}

EntryPool::Entry EntryPool::fetch(std::uint32_t index) {
  if (index < stored_ && !source_in_memory()) {
    const std::string bytes = source_->read_entry(pool_, index);
    insert(hash_of(bytes), bytes, index);
  }
  const Entry entry = entry_in_memory(index);
  if (entry == nullptr) throw Error(Fault::Database, "a value is missing from the dictionary", {}, "run .check");
  return entry;
}

bool EntryPool::source_in_memory() {
  if (complete_.load(std::memory_order_acquire)) return true;
  if (source_reads_.fetch_add(1, std::memory_order_relaxed) <= stored_ / kBulkAdvantage) return false;
  const std::lock_guard lock(loading_);
  if (complete_.load(std::memory_order_acquire)) return true;
  source_->for_each_entry(pool_, [&](std::uint32_t index, std::string_view bytes) {
    if (index < stored_) insert(hash_of(bytes), bytes, index);
  });
  complete_.store(true, std::memory_order_release);
  return true;
}

}  // namespace associon::storage
