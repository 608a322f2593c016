#pragma once

#include <cstddef>
#include <vector>

#include "storage/support/buffer.hpp"

namespace associon::storage {

template <class T>
struct ScratchAllocator {
  using value_type = T;

  ScratchAllocator() = default;
  template <class Other>
  explicit ScratchAllocator(const ScratchAllocator<Other>&) {}

  T* allocate(std::size_t count) { return static_cast<T*>(take_memory(count * sizeof(T), count * sizeof(T))); }
  void deallocate(T* array, std::size_t count) { free_memory(array, count * sizeof(T)); }
  bool operator==(const ScratchAllocator&) const = default;
};

// For an array that can be large for a short time. Afterwards its memory serves any thread, or goes back to the system.
template <class T>
using Scratch = std::vector<T, ScratchAllocator<T>>;

}  // namespace associon::storage
