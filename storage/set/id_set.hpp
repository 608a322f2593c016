#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "storage/set/block.hpp"

namespace associon::storage {

// An image: a set of ids in 16 bytes. Up to two blocks lie in the handle itself, up to kMaxRun in one array, and a
// larger set is a list of such arrays, so that adding one id never moves more than a few KB.
// All zero bytes are the empty set, and a set may be moved by copying its bytes.
class IdSet {
 public:
  static constexpr std::size_t kMaxRun = 1024;

  IdSet() = default;
  IdSet(IdSet&& other) noexcept : words_{std::exchange(other.words_[0], 0), std::exchange(other.words_[1], 0)} {}
  IdSet& operator=(IdSet&& other) noexcept {
    std::swap(words_, other.words_);
    return *this;
  }
  ~IdSet() { clear(); }

  bool empty() const { return words_[0] == 0; }
  std::size_t size() const {
    if (on_heap()) return bits_of(words_[1]);
    return static_cast<std::size_t>(std::popcount(words_[0] << 32 | bits_of(words_[1])));
  }
  bool contains(Id id) const;

  // The members are those of runs 0 to run_count() - 1, in ascending order. Only the empty set has an empty run.
  std::size_t run_count() const { return is_list() ? list_length() : 1; }
  Run run(std::size_t i) const { return is_list() ? list_run(i) : only_run(); }
  template <class Visit>
  void for_each_run(Visit&& visit) const {
    for (std::size_t i = 0, n = empty() ? 0 : run_count(); i < n; ++i) visit(run(i));
  }
  template <class Visit>
  void for_each(Visit&& visit) const {
    for_each_run([&](Run blocks) { for_each_id(blocks, visit); });
  }

  // Write the part of `blocks` that is in this set, or is not, to `out` and return its length. `out` has room for
  // blocks.size() and may be blocks.data().
  std::size_t common(Run blocks, Block* out) const;
  std::size_t missing(Run blocks, Block* out) const;

  // Each returns how many members came or went.
  std::size_t insert(Id id);
  std::size_t unite(Run blocks);
  std::size_t subtract(Run blocks);
  void clear() {
    if (on_heap()) release();
    words_[0] = words_[1] = 0;
  }

 private:
  struct List;
  // On the heap, words_[0] is the address and words_[1] holds these flags, the capacity, the length and the size.
  static constexpr std::uint64_t kHeap = std::uint64_t{1} << 63;
  static constexpr std::uint64_t kList = std::uint64_t{1} << 62;
  static constexpr unsigned kLengthShift = 32;
  static constexpr unsigned kCapacityShift = 44;
  static constexpr std::uint64_t kFieldMask = 0xFFF;

  bool on_heap() const { return (words_[1] & kHeap) != 0; }
  bool is_list() const { return (words_[1] & kList) != 0; }
  Block* array() const { return std::bit_cast<Block*>(words_[0]); }
  List& list() const { return *std::bit_cast<List*>(words_[0]); }
  std::size_t capacity() const { return on_heap() ? (words_[1] >> kCapacityShift) & kFieldMask : 2; }
  Run only_run() const {
    if (on_heap()) return {array(), (words_[1] >> kLengthShift) & kFieldMask};
    return {words_, std::size_t{words_[0] != 0} + std::size_t{words_[1] != 0}};
  }
  std::size_t list_length() const;
  Run list_run(std::size_t i) const;

  void release();
  void assign(Run blocks, std::size_t members);
  std::size_t unite_list(Run blocks);
  std::size_t subtract_list(Run blocks);

  std::uint64_t words_[2] = {0, 0};
};

}  // namespace associon::storage
