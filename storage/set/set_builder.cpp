#include "storage/set/set_builder.hpp"

#include <algorithm>
#include <array>

#include "storage/set/run.hpp"

namespace associon::storage {
namespace {

// A span of this many words is drained faster than its touched words could be listed.
constexpr std::uint32_t kNarrowSpan = 2048;

void radix_sort_by_base(Scratch<Block>& blocks, Scratch<Block>& other) {
  constexpr unsigned kDigit = 9;  // three digits make a base
  // They change places, so a list of the same length must find room in either.
  other.clear();
  other.reserve(blocks.size() + blocks.size() / 16);
  other.resize(blocks.size());
  for (unsigned shift = 32; shift < 32 + 3 * kDigit; shift += kDigit) {
    const auto digit = [shift](Block block) { return (block >> shift) & ((1U << kDigit) - 1); };
    std::array<std::size_t, 1U << kDigit> starts{};
    for (const Block block : blocks) ++starts[digit(block)];
    std::size_t start = 0;
    for (std::size_t& count : starts) start += std::exchange(count, start);
    for (const Block block : blocks) other[starts[digit(block)]++] = block;
    blocks.swap(other);
  }
}

}  // namespace

void SetBuilder::open_window() {
  windowed_ = tracked_ = true;
  origin_ = base_of(list_.front()) / kWindow * kWindow;
  // Blocks from all over the range of ids would leave the window almost empty, and yet touch each page of it.
  const auto near = std::ranges::count_if(list_, [&](Block block) { return base_of(block) - origin_ < kWindow; });
  if (4 * static_cast<std::size_t>(near) < list_.size()) origin_ = ~std::uint32_t{0};
  low_ = kWindow;
  high_ = 0;
  touched_count_ = 0;
  spill_limit_ = 4 * kLongList;
  result_.swap(list_);
  list_.clear();
  if (std::exchange(sorted_, true)) {
    add_to_window(result_);
  } else {
    for (const Block& block : result_) add_to_window({&block, 1});
  }
}

// False if the blocks lie beyond the widest window.
bool SetBuilder::widen_window(Run blocks) {
  const std::uint32_t last = base_of(blocks.back()) - origin_;
  if (last >= kWindow) return false;
  const std::size_t words = std::min(kWindow, last + last / 4 + 256);
  touched_.resize(words + 1);
  window_.resize(words);
  return true;
}

void SetBuilder::add_to_window(Run blocks) {
  if (!windowed_) open_window();
  if (base_of(blocks.front()) < origin_ ||
      (base_of(blocks.back()) - origin_ >= window_.size() && !widen_window(blocks))) {
    spill(blocks);
    return;
  }
  const std::uint32_t origin = origin_;
  low_ = std::min(low_, base_of(blocks.front()) - origin);
  high_ = std::max(high_, base_of(blocks.back()) - origin);
  Block* window = window_.data();
  if (blocks.size() >= kVectorRun && high_ - low_ < kNarrowSpan && is_gapless(blocks)) {
    tracked_ = false;
    kernels::or_words(window + (base_of(blocks.front()) - origin), blocks.data(), blocks.size());
  } else if (!tracked_) {
    for (const Block block : blocks) window[base_of(block) - origin] |= block;
  } else {
    std::uint32_t* touched = touched_.data();
    std::size_t count = touched_count_;
    for (const Block block : blocks) {
      const std::uint32_t at = base_of(block) - origin;
      const Block old = window[at];
      touched[count] = at;
      count += old == 0 ? 1 : 0;
      window[at] = old | block;
    }
    touched_count_ = count;
    tracked_ = count < 32 || count * 8 < high_ - low_;
  }
}

void SetBuilder::spill(Run blocks) {
  list_.insert(list_.end(), blocks.begin(), blocks.end());
  sorted_ = false;
  if (list_.size() < spill_limit_) return;
  sort_list();
  spill_limit_ = std::max(spill_limit_, 3 * list_.size());
}

void SetBuilder::sort_list() {
  if (list_.size() > 256) {
    radix_sort_by_base(list_, result_);
  } else {
    std::sort(list_.begin(), list_.end());
  }
  std::size_t last = 0;
  for (const Block block : list_) {
    const bool same = base_of(block) == base_of(list_[last]);
    last += same ? 0 : 1;
    list_[last] = same ? list_[last] | block : block;
  }
  list_.resize(last + 1);
}

// Empties the window into the front of result_, and returns the number of blocks.
std::size_t SetBuilder::drain_window() {
  if (low_ > high_) return 0;
  const std::size_t span = high_ - low_ + 1;
  const bool listed = tracked_ && touched_count_ * 48 < span;
  if (const std::size_t room = listed ? touched_count_ : span; result_.size() < room) result_.resize(room);
  if (!listed) return kernels::drain(window_.data() + low_, span, result_.data());
  std::sort(touched_.data(), touched_.data() + touched_count_);
  for (std::size_t i = 0; i < touched_count_; ++i) result_[i] = std::exchange(window_.data()[touched_.data()[i]], 0);
  return touched_count_;
}

std::span<Block> SetBuilder::finish() {
  if (std::exchange(windowed_, false)) {
    const std::size_t length = drain_window();
    if (list_.empty()) return {result_.data(), length};
    list_.insert(list_.end(), result_.begin(), result_.begin() + static_cast<std::ptrdiff_t>(length));
  }
  if (!std::exchange(sorted_, true)) sort_list();
  result_.swap(list_);
  list_.clear();
  // Room for a long list is kept only while it is being filled again and again.
  if (result_.size() < kLongList && list_.capacity() >= kLongList / 2) list_ = Scratch<Block>();
  return result_;
}

}  // namespace associon::storage
