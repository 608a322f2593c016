// Where mimalloc is built as C, its operator new aborts when memory runs out. These throw, so that the sentence is
// undone and the cause is told. Its operator delete frees what they give.
#ifdef ASSOCION_MIMALLOC

#include <mimalloc.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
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

// With large pages on, mimalloc first asks for reserved ones, which on a server are set aside for another program. It
// has no option against that, and takes transparent huge pages when it is refused.
extern "C" void* mmap(void* address, std::size_t bytes, int protection, int flags, int file, off_t offset) noexcept {
  if ((flags & MAP_HUGETLB) != 0) {
    errno = ENOMEM;
    return MAP_FAILED;  // NOLINT(performance-no-int-to-ptr)
  }
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  return reinterpret_cast<void*>(syscall(SYS_mmap, address, bytes, long{protection}, long{flags}, long{file}, offset));
}

void* operator new(std::size_t size) { return or_throw(mi_malloc(size)); }
void* operator new[](std::size_t size) { return operator new(size); }

void* operator new(std::size_t size, std::align_val_t alignment) {
  return or_throw(mi_malloc_aligned(size, static_cast<std::size_t>(alignment)));
}
void* operator new[](std::size_t size, std::align_val_t alignment) { return operator new(size, alignment); }

#endif
