#include "storage/support/buffer.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

#include "storage/support/page_pool.hpp"

namespace associon::storage {
namespace {

enum class Home : std::uint8_t { Heap, Pool, Mapping };

// The sanitizers watch only the heap.
#ifdef ASSOCION_SANITIZED
Home home_of(std::size_t) { return Home::Heap; }
#else
Home home_of(std::size_t bytes) {
  constexpr std::size_t kSmallestPooled = 32 << 10;
  return bytes < kSmallestPooled ? Home::Heap : bytes <= PagePool::kLargestBlock ? Home::Pool : Home::Mapping;
}
#endif

// It is never destroyed, since a static object may hold a Buffer.
PagePool& pool() {
  static auto* const shared = new PagePool;
  return *shared;
}

// Whole huge pages, so that the kernel aligns the mapping and moves it page table by page table.
std::size_t mapped_size(std::size_t bytes) { return (bytes + kHugePage - 1) / kHugePage * kHugePage; }

}  // namespace

void* take_memory(std::size_t bytes, std::size_t filled) {
  if (home_of(bytes) == Home::Pool) return pool().take(bytes, filled);
  if (home_of(bytes) == Home::Mapping) return map_huge_pages(mapped_size(bytes));
  char* const block = static_cast<char*>(std::malloc(bytes));
  if (block == nullptr) throw std::bad_alloc();
  std::memset(block + filled, 0, bytes - filled);
  return block;
}

void free_memory(void* block, std::size_t bytes) noexcept {
  if (home_of(bytes) == Home::Pool) return pool().give_back(static_cast<char*>(block));
  home_of(bytes) == Home::Heap ? std::free(block) : void(munmap(block, mapped_size(bytes)));
}

void* resize_memory(void* block, std::size_t old_bytes, std::size_t new_bytes) {
  char* const old = static_cast<char*>(block);
  const Home home = home_of(old_bytes);
  if (home == Home::Pool && home_of(new_bytes) == home) return pool().resize(old, old_bytes, new_bytes);
  if (home == Home::Mapping && home_of(new_bytes) == home) {
    if (mapped_size(new_bytes) == mapped_size(old_bytes)) return block;
    return remap_huge_pages(old, mapped_size(old_bytes), mapped_size(new_bytes));
  }
  const std::size_t kept = std::min(old_bytes, new_bytes);
  void* resized = new_bytes == 0 ? nullptr : take_memory(new_bytes, kept);
  if (kept > 0) std::memcpy(resized, block, kept);
  free_memory(block, old_bytes);
  return resized;
}

}  // namespace associon::storage
