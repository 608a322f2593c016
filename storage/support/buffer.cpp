#include "storage/support/buffer.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>

namespace associon::storage {
namespace {

constexpr std::size_t kHugePage = std::size_t{2} << 20;

// ThreadSanitizer does not follow mremap.
#ifdef __SANITIZE_THREAD__
bool is_mapped(std::size_t) { return false; }
#else
bool is_mapped(std::size_t bytes) { return bytes >= kHugePage / 2; }
#endif

// Whole huge pages, so that the kernel aligns the mapping and moves it page table by page table.
std::size_t mapped_size(std::size_t bytes) { return (bytes + kHugePage - 1) / kHugePage * kHugePage; }

void* checked_mapping(void* block, std::size_t bytes) {
  if (block == MAP_FAILED) throw std::bad_alloc();  // NOLINT(performance-no-int-to-ptr)
  // Below this size the half-used last huge page wastes more than its fewer faults are worth.
  if (bytes >= 3 * kHugePage) madvise(block, mapped_size(bytes), MADV_HUGEPAGE);
  return block;
}

void* allocate(std::size_t bytes) {
  if (is_mapped(bytes)) {
    return checked_mapping(
        mmap(nullptr, mapped_size(bytes), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), bytes);
  }
  void* block = std::calloc(bytes, 1);
  if (block == nullptr) throw std::bad_alloc();
  return block;
}

}  // namespace

void* resize_memory(void* block, std::size_t old_bytes, std::size_t new_bytes) {
  if (is_mapped(old_bytes) && is_mapped(new_bytes)) {
    if (mapped_size(new_bytes) == mapped_size(old_bytes)) return block;
    return checked_mapping(mremap(block, mapped_size(old_bytes), mapped_size(new_bytes), MREMAP_MAYMOVE), new_bytes);
  }
  void* resized = new_bytes == 0 ? nullptr : allocate(new_bytes);
  if (block != nullptr && resized != nullptr) std::memcpy(resized, block, std::min(old_bytes, new_bytes));
  if (is_mapped(old_bytes)) {
    munmap(block, mapped_size(old_bytes));
  } else {
    std::free(block);
  }
  return resized;
}

}  // namespace associon::storage
