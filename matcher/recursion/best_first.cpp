#include "matcher/recursion/best_first.hpp"

#include <algorithm>
#include <utility>

#include "matcher/boxes/output.hpp"
#include "matcher/tuning.hpp"

namespace associon::matcher {

Table keep_best(const storage::Dictionary& dictionary, Best best, Relation& relation, Table& rows) {
  const std::uint32_t last = relation.width() - 1;
  if (rows.set_column() != last) rows = rows.copy(last);
  relation.fetch_keys_of(rows);
  const Table& present = relation.table(last);
  Table winners(relation.width());
  Table beaten(relation.width());
  present.find_keys_of(rows, 0, rows.entry_count(), [&](Table::Entry entry, const IdSet& old) {
    const Id value = best_of(dictionary, best, rows.image(entry));
    if (!beats(dictionary, best, value, old)) return;
    const Block block = storage::block_of(value);
    winners.append(rows.key(entry), {&block, 1});
    old.for_each_run([&](Run run) {
      old.run_count() == 1 ? beaten.append(rows.key(entry), run) : beaten.add(rows.key(entry), run);
    });
  });
  rows = std::move(winners);
  relation.insert_absent(rows, false);
  relation.erase(beaten);
  return beaten;
}

BestQueue::BestQueue(const storage::Dictionary& dictionary, Preference::Column column)
    : column_(column.number), worse_{&dictionary, column.best}, batch_(tuning.smallest_batch) {}

Id BestQueue::level_of(Row row) {
  absl::InlinedVector<Id, 8> key(row.size());
  levels_->split_row(row.data(), key.data());
  if (const IdSet& known = levels_->find(key.data()); !known.empty()) return known.first();
  const Id level = worst_released_ ? *worst_released_ + 1 : 0;
  const Block block = storage::block_of(level);
  levels_->add(key.data(), {&block, 1});
  return level;
}

void BestQueue::add(Row row, std::uint64_t depth) {
  const Id priority = levels_ ? level_of(row) : row[column_];
  overtaking_ += worst_released_ && worse_(*worst_released_, priority) ? 1 : 0;
  const auto [same, fresh] = waiting_.try_emplace(priority);
  same->second.rows.insert(same->second.rows.end(), row.begin(), row.end());
  same->second.depth = std::min(same->second.depth, depth);
  if (!fresh) return;
  priorities_.push_back(priority);
  std::ranges::push_heap(priorities_, worse_);
}

void BestQueue::change_to_level_order(std::uint32_t width) {
  levels_.emplace(width, column_);
  worse_.best = Best::Least;
  worst_released_.reset();
  priorities_.clear();
  batch_ = std::max<std::uint64_t>(1, tuning.smallest_batch / 8);
  for (const auto& [value, candidates] : std::exchange(waiting_, {})) {
    for (std::size_t at = 0; at < candidates.rows.size(); at += width)
      add({&candidates.rows[at], width}, candidates.depth);
  }
}

std::uint64_t BestQueue::exchange(Table& rows, std::uint64_t depth) {
  overtaking_ = 0;
  if (empty() && (open_ || rows.size() <= 1)) return depth;
  rows.for_each_row([&](Row row) { add(row, depth); });
  if (!levels_ && (!record_ || worse_(*record_, priorities_.front()))) {
    record_ = priorities_.front();
    if (records_++ == tuning.records_before_level_order) change_to_level_order(rows.width());
  }
  released_.clear();
  while (!empty() && (open_ || released_.size() < batch_ * rows.width())) {
    std::ranges::pop_heap(priorities_, worse_);
    worst_released_ = priorities_.back();
    priorities_.pop_back();
    const auto next = waiting_.find(*worst_released_);
    released_.insert(released_.end(), next->second.rows.begin(), next->second.rows.end());
    depth = std::min(depth, next->second.depth);
    waiting_.erase(next);
  }
  // Hashing a few thousand rows in the cache is quicker than sorting them.
  rows = Table(rows.width());
  if (released_.size() / rows.width() > tuning.cached_entries) {
    rows.insert_rows(released_);
  } else {
    for (Row left = released_; !left.empty(); left = left.subspan(rows.width())) rows.insert(left.first(rows.width()));
  }
  return depth;
}

void BestQueue::report(std::uint64_t stored, std::uint64_t beaten) {
  if (levels_) {
    // Level order has its own bad cases. Growing batches end in plain rounds, whose work is at worst quadratic.
    stored_ += stored;
    if (stored_ / batch_ > 8 * levels_->size()) batch_ *= 2;
    return;
  }
  // On a long path, the labels of a batch chase one another to its end, and nearly all work is wasted.
  if (beaten * 2 > stored && overtaking_ * 2 > stored) {
    batch_ = std::max<std::uint64_t>(1, batch_ / 2);
  } else if (beaten * 16 > stored && batch_ >= tuning.smallest_batch) {
    batch_ = std::max(tuning.smallest_batch, batch_ / 2);
  } else if (!empty()) {
    batch_ += 1 + batch_ / 8;
  }
}

}  // namespace associon::matcher
