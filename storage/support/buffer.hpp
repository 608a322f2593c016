#pragma once

#include <cstddef>
#include <utility>

namespace associon::storage {

// Resizes a block of raw memory, keeping its bytes. New bytes are zero, if those that were cut off before were. Large
// blocks are mapped, so that growing one copies nothing and its unused end costs nothing. Size 0 frees it. Throws
// std::bad_alloc and keeps the block.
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
