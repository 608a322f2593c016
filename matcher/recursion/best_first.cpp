#include "matcher/recursion/best_first.hpp"

#include <algorithm>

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
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    if (entry + 16 < rows.entry_count()) present.prefetch(rows.key(entry + 16));
    if (entry + 8 < rows.entry_count()) present.prefetch_entry(rows.key(entry + 8));
    if (rows.image(entry).empty()) continue;
    const Id value = best_of(dictionary, best, rows.image(entry));
    const IdSet& old = present.find(rows.key(entry));
    if (!old.empty() && compare_best(dictionary, best, best_of(dictionary, best, old), value) <= 0) continue;
    const Block block = storage::block_of(value);
    winners.add(rows.key(entry), {&block, 1});
    old.for_each_run([&](Run run) { beaten.add(rows.key(entry), run); });
  }
  rows = std::move(winners);
  relation.insert_absent(rows, false);
  relation.erase(beaten);
  return beaten;
}

BestQueue::BestQueue(const storage::Dictionary& dictionary, Preference::Column column)
    : column_(column.number), waiting_(Better{&dictionary, column.best}), batch_(tuning.smallest_batch) {}

std::uint64_t BestQueue::exchange(Table& rows, std::uint64_t depth) {
  overtaking_ = 0;
  if (waiting_.empty() && (open_ || rows.size() <= 1)) return depth;
  rows.for_each_row([&](Row row) {
    overtaking_ += worst_released_ && waiting_.key_comp()(row[column_], *worst_released_) ? 1 : 0;
    Candidates& same = waiting_[row[column_]];
    same.rows.insert(same.rows.end(), row.begin(), row.end());
    same.depth = std::min(same.depth, depth);
  });
  released_.clear();
  auto end = waiting_.begin();
  for (; end != waiting_.end() && (open_ || released_.size() / rows.width() < batch_); ++end) {
    released_.insert(released_.end(), end->second.rows.begin(), end->second.rows.end());
    depth = std::min(depth, end->second.depth);
    worst_released_ = end->first;
  }
  waiting_.erase(waiting_.begin(), end);
  rows = Table(rows.width());
  rows.insert_rows(released_);
  return depth;
}

void BestQueue::report(std::uint64_t stored, std::uint64_t beaten) {
  // On a long path, the labels of a batch chase one another to its end, and nearly all work is wasted.
  if (beaten * 2 > stored && overtaking_ * 2 > stored) {
    batch_ = std::max<std::uint64_t>(1, batch_ / 2);
  } else if (beaten * 16 > stored && batch_ >= tuning.smallest_batch) {
    batch_ = std::max(tuning.smallest_batch, batch_ / 2);
  } else if (!waiting_.empty()) {
    batch_ += 1 + batch_ / 8;
  }
}

}  // namespace associon::matcher
