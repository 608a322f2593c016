// Where mimalloc is built as C, its operator new aborts when memory runs out. These throw, so that the sentence is
// undone and the cause is told. Its operator delete frees what they give.
#ifdef ASSOCION_MIMALLOC

#include <mimalloc.h>

#include <new>

namespace {

// Joins are bound by cache and TLB misses, and small pages cost a fault each. The options have to be set before the
// first allocation, which the libraries make as they are loaded.
void use_huge_pages(int, char**, char**) {
  mi_option_enable(mi_option_large_os_pages);
  mi_option_set(mi_option_eager_commit_delay, 0);
}
[[gnu::used, gnu::section(".preinit_array")]] void (*const kAtStart)(int, char**, char**) = use_huge_pages;

void* or_throw(void* memory) {
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

}  // namespace

void* operator new(std::size_t size) { return or_throw(mi_malloc(size)); }
void* operator new[](std::size_t size) { return operator new(size); }

void* operator new(std::size_t size, std::align_val_t alignment) {
  return or_throw(mi_malloc_aligned(size, static_cast<std::size_t>(alignment)));
}
void* operator new[](std::size_t size, std::align_val_t alignment) { return operator new(size, alignment); }

#endif
