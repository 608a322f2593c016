#include "storage/table/row_tree.hpp"

#include <absl/container/flat_hash_map.h>

#include <bit>
#include <utility>

#include "storage/support/tuning.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {

int RowTree::compare(const Id* a, const Id* b) const {
  for (std::uint32_t column = 0; column < compared(); ++column) {
    if (a[column] == b[column]) continue;
    return column == layout_.ordered ? dictionary_.compare(a[column], b[column]) : a[column] < b[column] ? -1 : 1;
  }
  return 0;
}

// The ordered column is replaced, for the time of the sort, by numbers that sort as its values do.
void RowTree::sort(Records& rows, const Guard& guard) const {
  if (!layout_.ordered) return rows.sort(compared(), guard);
  const auto replace = [&](auto&& by) {
    for (std::size_t i = 0; i < rows.count(); ++i) rows[i][*layout_.ordered] = by(rows[i][*layout_.ordered]);
  };
  bool small = true;
  for (std::size_t i = 0; i < rows.count(); ++i) small = small && is_small(rows[i][*layout_.ordered]);
  if (small) {
    replace([](Id value) { return value - kFirstNegative; });
    rows.sort(compared(), guard);
    return replace([](Id rank) { return rank + kFirstNegative; });
  }
  absl::flat_hash_map<Id, Id> ranks;
  std::vector<Id> values;
  for (std::size_t i = 0; i < rows.count(); ++i) {
    if (ranks.try_emplace(rows[i][*layout_.ordered]).second) values.push_back(rows[i][*layout_.ordered]);
  }
  sort_rows(dictionary_, 1, values, guard);
  for (Id rank = 0; rank < values.size(); ++rank) ranks[values[rank]] = rank;
  replace([&](Id value) { return ranks[value]; });
  rows.sort(compared(), guard);
  replace([&](Id rank) { return values[rank]; });
}

void RowTree::insert(Records rows, const Guard& guard) {
  if (rows.count() == 0) return;
  if (rows.count() > size_ / 8) {
    sort(rows, guard);
    merge(rows);
  } else {
    for (std::size_t i = 0; i < rows.count(); ++i) insert_one(rows[i]);
  }
  grow_tree();
}

void RowTree::erase(const Records& rows) {
  for (std::size_t i = 0; i < rows.count(); ++i) erase_one(rows[i]);
  grow_tree();
}

void RowTree::merge(const Records& sorted) {
  std::vector<Leaf> old = std::exchange(leaves_, {});
  heads_.clear();
  reaches_.clear();
  size_ = 0;
  const std::size_t filled = tuning.leaf_rows / 2 * width();
  Leaf open(filled);
  std::size_t used = 0;
  const auto put = [&](const Id* row) {
    if (layout_.counted && used > 0 && same_key(&open[used - width()], row, compared())) {
      open[used - 1] += row[compared()];
      return;
    }
    if (used == filled) {
      add_leaf(leaves_.size(), open);
      used = 0;
    }
    for (std::uint32_t column = 0; column < width(); ++column) open[used++] = row[column];
    ++size_;
  };
  std::size_t next = 0;
  for (Leaf& rows : old) {
    for (const Id* row = rows.data(); row != rows.data() + rows.size(); row += width()) {
      while (next < sorted.count() && compare(sorted[next], row) < 0) put(sorted[next++]);
      put(row);
    }
    rows = Leaf();
  }
  while (next < sorted.count()) put(sorted[next++]);
  open.resize(used);
  add_leaf(leaves_.size(), std::move(open));
}

// Where the row is or belongs, which may be the end of a leaf. There is a leaf.
RowTree::Position RowTree::place_of(const Id* row) const {
  const auto after = std::partition_point(leaves_.begin() + 1, leaves_.end(),
                                          [&](const Leaf& rows) { return compare(rows.data(), row) <= 0; });
  const Leaf& rows = after[-1];
  std::size_t low = 0;
  for (std::size_t high = rows.size() / width(); low < high;) {
    const std::size_t middle = (low + high) / 2;
    if (compare(&rows[middle * width()], row) < 0) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return {static_cast<std::size_t>(after - leaves_.begin()) - 1, low};
}

void RowTree::insert_one(const Id* row) {
  const Position place = place_of(row);
  Leaf& rows = leaves_[place.leaf];
  const auto at = rows.begin() + place.row * width();
  if (layout_.counted && at != rows.end() && same_key(&*at, row, compared())) {
    at[compared()] += row[compared()];
    return;
  }
  rows.insert(at, row, row + width());
  ++size_;
  if (rows.size() > tuning.leaf_rows * width()) {
    const auto half = rows.begin() + tuning.leaf_rows / 2 * width();
    Leaf upper(half, rows.end());
    rows = Leaf(rows.begin(), half);
    add_leaf(place.leaf + 1, std::move(upper));
  }
  renew(place.leaf);
}

void RowTree::erase_one(const Id* row) {
  if (empty()) return;
  const Position place = place_of(row);
  Leaf& rows = leaves_[place.leaf];
  const auto at = rows.begin() + place.row * width();
  if (at == rows.end() || !same_key(&*at, row, compared())) return;
  if (layout_.counted && (at[compared()] -= row[compared()]) != 0) return;
  rows.erase(at, at + width());
  --size_;
  if (!rows.empty()) return renew(place.leaf);
  leaves_.erase(leaves_.begin() + place.leaf);
  heads_.erase(heads_.begin() + place.leaf);
  reaches_.erase(reaches_.begin() + place.leaf);
  tree_.clear();
}

void RowTree::add_leaf(std::size_t number, Leaf rows) {
  leaves_.insert(leaves_.begin() + number, std::move(rows));
  heads_.emplace(heads_.begin() + number);
  reaches_.insert(reaches_.begin() + number, kOm);
  tree_.clear();
  renew(number);
}

// Brings what is known about a leaf up to date.
void RowTree::renew(std::size_t number) {
  const Leaf& rows = leaves_[number];
  heads_[number] = {rows[0], rows[width() > 1 ? 1 : 0]};
  if (!layout_.reach) return;
  Id reach = kOm;
  for (std::size_t at = *layout_.reach; at < rows.size(); at += width()) reach = further(reach, rows[at]);
  reaches_[number] = reach;
  if (tree_.empty()) return;
  std::size_t node = tree_.size() / 2 + number;
  tree_[node] = reach;
  while ((node /= 2) > 0) tree_[node] = further(tree_[2 * node], tree_[2 * node + 1]);
}

Id RowTree::further(Id a, Id b) const {
  if (a == kOm || b == kOm) return a == kOm ? b : a;
  return (dictionary_.compare(a, b) > 0) == layout_.reach_is_greatest ? a : b;
}

void RowTree::grow_tree() {
  if (!layout_.reach || !tree_.empty()) return;
  const std::size_t base = std::bit_ceil(leaves_.size());
  tree_.assign(2 * base, kOm);
  std::ranges::copy(reaches_, tree_.begin() + base);
  for (std::size_t node = base; --node > 0;) tree_[node] = further(tree_[2 * node], tree_[2 * node + 1]);
}

std::size_t RowTree::next_reaching(std::size_t from, absl::FunctionRef<bool(Id)> passes) const {
  if (from >= leaves_.size()) return leaves_.size();
  const std::size_t base = tree_.size() / 2;
  const auto reaches = [&](std::size_t node) { return tree_[node] != kOm && passes(tree_[node]); };
  std::size_t node = base + from;
  while (!reaches(node)) {
    node >>= std::countr_one(node);
    if (node++ == 0) return leaves_.size();
  }
  while (node < base) node = reaches(2 * node) ? 2 * node : 2 * node + 1;
  return node - base;
}

std::size_t RowTree::previous_reaching(std::size_t before, absl::FunctionRef<bool(Id)> passes) const {
  if (before == 0) return leaves_.size();
  const std::size_t base = tree_.size() / 2;
  const auto reaches = [&](std::size_t node) { return tree_[node] != kOm && passes(tree_[node]); };
  std::size_t node = base + before - 1;
  while (!reaches(node)) {
    node >>= std::countr_zero(node);
    if (--node == 0) return leaves_.size();
  }
  while (node < base) node = reaches(2 * node + 1) ? 2 * node + 1 : 2 * node;
  return node - base;
}

}  // namespace associon::storage
