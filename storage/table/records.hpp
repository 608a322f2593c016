#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "storage/set/block.hpp"
#include "storage/support/buffer.hpp"
#include "storage/support/guard.hpp"
#include "storage/value/id.hpp"

namespace associon::storage {

inline bool same_key(const Id* a, const Id* b, std::uint32_t key_width) {
  while (key_width > 0 && a[key_width - 1] == b[key_width - 1]) --key_width;
  return key_width == 0;
}

// Records of `stride` ids, laid end to end.
class Records {
 public:
  Records() = default;
  Records(std::size_t count, std::uint32_t stride) : count_(count), stride_(stride) { ids_.resize(count * stride); }

  std::size_t count() const { return count_; }
  std::uint32_t stride() const { return stride_; }
  Id* operator[](std::size_t i) const { return ids_.data() + i * stride_; }

  void resize(std::size_t count) {
    if (count * stride_ > ids_.size()) ids_.resize(2 * count * stride_);
    count_ = count;
  }

  // Sorts by the first `columns` ids, on all workers.
  void sort(std::uint32_t columns, const Guard& guard);
  // Of sorted records: makes `image` the last ids of those before `stop` that agree with `first` in all other ids, and
  // returns where they end.
  std::size_t image_from(std::size_t first, std::size_t stop, std::vector<Block>& image) const;

 private:
  Buffer<Id> ids_;
  std::size_t count_ = 0;
  std::uint32_t stride_ = 1;
};

}  // namespace associon::storage
