#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "storage/set/block.hpp"
#include "storage/support/buffer.hpp"
#include "storage/support/scratch.hpp"

namespace associon::storage {

// Gathers the union of many runs at a cost of a few instructions a block. A handful of blocks are kept in a list. More
// go to a window, a scratch bitmap with a word for each base, and only those outside it have to be sorted.
class SetBuilder {
 public:
  bool empty() const { return list_.empty() && !windowed_; }

  // Whether it holds so many scattered blocks that they are better moved to a set. Each move goes through all of that
  // set, which has at most this many members.
  bool is_full(std::uint64_t members) const { return list_.size() >= kLongList && list_.size() >= members / 16; }

  void add(Id id) {
    const Block block = block_of(id);
    add({&block, 1});
  }
  void add(Run blocks) {
    if (!windowed_ && (list_.empty() || list_.size() + blocks.size() <= kShortList)) {
      sorted_ = list_.empty() || (sorted_ && base_of(list_.back()) < base_of(blocks.front()));
      if (blocks.size() == 1) {
        list_.push_back(blocks.front());
      } else {
        list_.insert(list_.end(), blocks.begin(), blocks.end());
      }
    } else {
      add_to_window(blocks);
    }
  }

  // Returns the union, which the caller may overwrite and which lasts until the next finish(), and starts anew.
  std::span<Block> finish();

 private:
  static constexpr std::size_t kShortList = 12;
  static constexpr std::size_t kLongList = 260'000;
  static constexpr std::uint32_t kWindow = 1U << 19;

  void add_to_window(Run blocks);
  void open_window();
  bool widen_window(Run blocks);
  void spill(Run blocks);
  void sort_list();
  std::size_t drain_window();

  Scratch<Block> list_;
  bool sorted_ = true;
  std::size_t spill_limit_ = 0;  // the list's length at which it is next sorted, to drop repeats

  bool windowed_ = false;
  bool tracked_ = true;  // whether touched_ has every word that is not zero
  std::uint32_t origin_ = 0;
  std::uint32_t low_ = 0;
  std::uint32_t high_ = 0;
  std::size_t touched_count_ = 0;
  Buffer<Block> window_;
  Buffer<std::uint32_t> touched_;

  Scratch<Block> result_;
};

}  // namespace associon::storage
