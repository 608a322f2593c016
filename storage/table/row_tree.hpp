#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "storage/table/records.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::storage {

// Rows in ascending order, as a B-tree of two levels. One of the first two columns may be ordered by value, as the
// language orders it; the others are ordered by id.
class RowTree {
 public:
  struct Layout {
    std::uint32_t width = 1;
    std::optional<std::uint32_t> ordered;
    // The last column says how often the rest of the row is held, and is no part of the order.
    bool counted = false;
    // A column whose extreme value is known for every stretch of leaves, as in an interval tree.
    std::optional<std::uint32_t> reach;
    bool reach_is_greatest = true;
  };
  struct Position {
    std::size_t leaf = 0;
    std::size_t row = 0;
    auto operator<=>(const Position&) const = default;
  };

  RowTree(const Dictionary& dictionary, const Layout& layout) : dictionary_(dictionary), layout_(layout) {}

  std::uint32_t width() const { return layout_.width; }
  bool empty() const { return leaves_.empty(); }
  std::size_t leaf_count() const { return leaves_.size(); }
  Row leaf(std::size_t number) const { return leaves_[number]; }  // rows laid end to end, at least one

  // Without counts, inserted rows are absent and distinct. Erased rows are present. After an exception it is garbage.
  void insert(Records rows, const Guard& guard);
  void erase(const Records& rows);

  // The first row of which `before` is false; after the last row, the position with leaf_count(). `before` may look at
  // the first two columns.
  template <class Before>
  Position partition_point(Before&& before) const;
  // The same for several searches, which go in step so that their cache misses overlap. It calls before(search, row).
  template <class Before>
  void partition_points(Before&& before, std::span<Position> points) const;
  // The first leaf from this one on whose extreme passes, or leaf_count(). What is more extreme must pass too.
  std::size_t next_reaching(std::size_t from, absl::FunctionRef<bool(Id)> passes) const;
  // Likewise the last leaf before this one, or leaf_count().
  std::size_t previous_reaching(std::size_t before, absl::FunctionRef<bool(Id)> passes) const;

 private:
  using Leaf = std::vector<Id>;

  std::uint32_t compared() const { return layout_.width - (layout_.counted ? 1 : 0); }
  int compare(const Id* a, const Id* b) const;
  Position place_of(const Id* row) const;
  void sort(Records& rows, const Guard& guard) const;
  void merge(const Records& sorted);
  void insert_one(const Id* row);
  void erase_one(const Id* row);
  void add_leaf(std::size_t number, Leaf rows);
  void renew(std::size_t number);
  Id further(Id a, Id b) const;
  void grow_tree();

  const Dictionary& dictionary_;
  Layout layout_;
  std::size_t size_ = 0;
  std::vector<Leaf> leaves_;
  std::vector<std::array<Id, 2>> heads_;  // the start of each leaf
  std::vector<Id> reaches_;               // by leaf
  std::vector<Id> tree_;                  // node n is over 2n and 2n + 1, and om stands for no leaf; empty if outdated
};

template <class Before>
RowTree::Position RowTree::partition_point(Before&& before) const {
  // The branches would be unpredictable.
  const auto count_before = [&](const Id* rows, std::size_t count, std::size_t stride) {
    std::size_t first = 0;
    for (; count > 1; count -= count / 2)
      first += count / 2 & -std::size_t{before(rows + (first + count / 2 - 1) * stride)};
    return first + (before(rows + first * stride) ? 1 : 0);
  };
  const std::size_t next = empty() ? 0 : count_before(heads_.front().data(), heads_.size(), 2);
  if (next == 0) return {};
  const Leaf& rows = leaves_[next - 1];
  for (std::size_t eighth = 1; eighth < 8; ++eighth) __builtin_prefetch(rows.data() + rows.size() * eighth / 8);
  const std::size_t count = static_cast<std::uint32_t>(rows.size()) / width();
  const std::size_t row = count_before(rows.data(), count, width());
  return row == count ? Position{next, 0} : Position{next - 1, row};
}

template <class Before>
void RowTree::partition_points(Before&& before, std::span<Position> points) const {
  std::ranges::fill(points, Position{});
  if (empty()) return;
  // Each first finds the last leaf that begins before its point, or else the first.
  for (std::size_t count = heads_.size(); count > 1; count -= count / 2) {
    for (std::size_t i = 0; i < points.size(); ++i)
      points[i].leaf += count / 2 & -std::size_t{before(i, heads_[points[i].leaf + count / 2].data())};
  }
  for (const Position& point : points) __builtin_prefetch(&leaves_[point.leaf]);
  std::size_t longest = 0;
  for (const Position& point : points) longest = std::max(longest, leaves_[point.leaf].size());
  const std::size_t stride = width();
  for (std::size_t step = std::bit_floor(longest / stride); step > 0; step /= 2) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      const Leaf& rows = leaves_[points[i].leaf];
      const std::size_t end = (points[i].row + step) * stride;
      const std::size_t passes =
          std::size_t{end <= rows.size()} & std::size_t{before(i, &rows[std::min(end, rows.size()) - stride])};
      points[i].row += step & -passes;
    }
  }
  for (Position& point : points) {
    if (point.row * stride == leaves_[point.leaf].size()) point = {point.leaf + 1, 0};
  }
}

}  // namespace associon::storage
