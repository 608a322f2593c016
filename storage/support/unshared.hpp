#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace associon::storage {

// Gives each array cache lines of its own, so that small ones which different workers write do not slow each other.
template <class T>
struct UnsharedAllocator {
  using value_type = T;
  static constexpr std::size_t kLine = 128;  // processors fetch lines in pairs

  UnsharedAllocator() = default;
  template <class Other>
  explicit UnsharedAllocator(const UnsharedAllocator<Other>&) {}

  T* allocate(std::size_t count) {
    // NOLINTNEXTLINE(bugprone-sizeof-expression): T may be a pointer
    return static_cast<T*>(::operator new ((count * sizeof(T) + kLine - 1) / kLine * kLine, std::align_val_t{kLine}));
  }
  void deallocate(T* array, std::size_t) { ::operator delete (array, std::align_val_t{kLine}); }
  bool operator==(const UnsharedAllocator&) const = default;
};

template <class T>
using Unshared = std::vector<T, UnsharedAllocator<T>>;

}  // namespace associon::storage
