#pragma once

#include <cstddef>
#include <utility>

namespace associon::storage {

// Raw memory. Small blocks come from the heap and middling ones from a PagePool. Large ones are mapped, so that growing
// one copies nothing and its unused end costs nothing. These throw std::bad_alloc and change nothing.

// Zero, but for the first `filled` bytes, which the caller is about to write.
void* take_memory(std::size_t bytes, std::size_t filled);
void free_memory(void* block, std::size_t bytes) noexcept;
// Keeps the bytes. New bytes are zero, if those that were cut off before were. Size 0 frees the block.
void* resize_memory(void* block, std::size_t old_bytes, std::size_t new_bytes);

// An array of objects that may be moved by copying their bytes. It runs no constructor or destructor.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept : data_(std::exchange(other.data_, nullptr)), size_(std::exchange(other.size_, 0)) {}
  Buffer& operator=(Buffer&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~Buffer() {
    if (data_ != nullptr) resize(0);
  }

  T* data() const { return data_; }
  std::size_t size() const { return size_; }
  void resize(std::size_t size) {
    data_ = static_cast<T*>(resize_memory(data_, size_ * sizeof(T), size * sizeof(T)));
    size_ = size;
  }

 private:
  T* data_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace associon::storage
