// Union, difference and intersection of whole tables.
#include <algorithm>
#include <atomic>
#include <type_traits>

#include "storage/set/set_builder.hpp"
#include "storage/support/tuning.hpp"
#include "storage/support/workers.hpp"
#include "storage/table/grouping.hpp"
#include "storage/table/table.hpp"
#include "storage/table/table_builder.hpp"
#include "storage/table/transpose.hpp"

namespace associon::storage {
namespace {

constexpr Table::Entry kAhead = 8;

bool is_small(const Table& table) {
  return table.entry_count() < tuning.fewest_shared_entries && table.size() < tuning.fewest_shared_rows;
}

// Entries for each piece of parallel work. Few entries may still hold large images.
std::size_t grain_of(const Table& table) {
  return is_small(table) ? 1024 : std::clamp<std::size_t>(table.entry_count() / 32, 1, 2048);
}

// For a loop that searches `table` for each key of `other`.
void prefetch_ahead(const Table& table, const Table& other, Table::Entry entry) {
  if (table.entry_count() <= tuning.cached_entries) return;
  if (entry + 2 * kAhead < other.entry_count()) table.prefetch(other.key(entry + 2 * kAhead));
  if (entry + kAhead < other.entry_count()) table.prefetch_entry(other.key(entry + kAhead));
}

// Adds `from` to `into`, and empties it unless it is const.
std::size_t transfer(IdSet& into, const IdSet& from) { return into.unite(from); }
std::size_t transfer(IdSet& into, IdSet& from) { return into.absorb(from); }

}  // namespace

// The keys of `other` are distinct, so no two workers meet in one image. First the keys that are here already are
// united and the others counted; then those are appended, in their order.
template <class Source>
std::uint64_t Table::merge(Source& other) {
  using Image = std::conditional_t<std::is_const_v<Source>, const IdSet, IdSet>;
  const auto theirs = [&](Entry entry) -> Image& { return other.own_image(entry); };
  const std::uint64_t before = size_;
  if (is_small(other)) {
    for (Entry entry = 0; entry < other.entries_; ++entry) {
      prefetch_ahead(*this, other, entry);
      if (!theirs(entry).empty()) size_ += transfer(obtain(other.key(entry)), theirs(entry));
    }
    return size_ - before;
  }

  index();
  const bool was_empty = entries_ == 0;
  const std::size_t grain = grain_of(other);
  std::vector<Span> spans((other.entries_ + grain - 1) / grain);
  std::vector<std::vector<Entry>> absent((other.entries_ + grain - 1) / grain);
  std::atomic<std::uint64_t> added = 0;
  parallel_for(other.entries_, grain, [&](unsigned, std::size_t begin, std::size_t end) {
    std::uint64_t count = 0;
    std::vector<Entry> missed;
    Span span;
    find_keys_of(other, begin, end, [&](Entry entry, const IdSet& mine) {
      if (mine.empty()) {
        missed.push_back(entry);
        if (key_width_ == 1) span.add(*other.key(entry));
      } else {
        count += transfer(const_cast<IdSet&>(mine), theirs(entry));  // NOLINT: one of this table's own
      }
    });
    absent[begin / grain] = std::move(missed);
    spans[begin / grain] = span;
    added += count;
  });

  std::vector<std::size_t> starts{entries_};
  for (const auto& missed : absent) starts.push_back(starts.back() + missed.size());
  Span coming;
  for (const Span span : spans) coming.add(span);
  reserve_entries(starts.back());
  if (!was_empty && starts.back() > entries_) reserve_slots(starts.back(), coming);
  entries_ = static_cast<Entry>(starts.back());
  if (was_empty) drop_slots();
  parallel_for(absent.size(), 1, [&](unsigned, std::size_t piece, std::size_t) {
    std::uint64_t count = 0;
    const std::vector<Entry>& missed = absent[piece];
    for (std::size_t i = 0; i < missed.size(); ++i) {
      if (i + 2 * kAhead < missed.size()) prefetch(other.key(missed[i + 2 * kAhead]));
      const auto mine = static_cast<Entry>(starts[piece] + i);
      set_key(mine, other.key(missed[i]));
      count += transfer(own_image(mine), theirs(missed[i]));
      if (slots_.size() > 0) link(mine);
    }
    added += count;
  });
  size_ += added;
  return size_ - before;
}

std::uint64_t Table::unite(const Table& other) {
  if (other.set_column_ == set_column_) return merge(other);
  const std::uint64_t before = size_;
  transpose(other, *this);
  return size_ - before;
}

std::uint64_t Table::absorb(Table&& other) {
  const std::uint64_t before = size_;
  if (other.set_column_ != set_column_) {
    transpose(other, *this);
  } else {
    if (groupings_.empty() && other.entries_ > entries_ && (empty() || !is_small(other))) *this = std::move(other);
    merge(other);  // NOLINT(bugprone-use-after-move): moving swaps
  }
  other.clear();
  return size_ - before;
}

std::uint64_t Table::insert_rows(Row rows) {
  const std::uint64_t before = size_;
  if (key_width_ == 0 && rows.size() > 8) {
    SetBuilder members;
    for (const Id member : rows) members.add(member);
    add(nullptr, members.finish());
  } else if (rows.size() >
             (entries_ > tuning.cached_entries ? 4 * kAhead : tuning.most_rows_inserted_singly) * width()) {
    const Guard unguarded;
    TableBuilder builder(width(), set_column_, rows.size(), unguarded);
    builder.add(rows);
    absorb(builder.take());
  } else {
    for (; !rows.empty(); rows = rows.subspan(width())) insert(rows.first(width()));
  }
  return size_ - before;
}

Table Table::copy(std::uint32_t set_column) const {
  Table result(width(), set_column);
  result.unite(*this);
  if (!is_small(result)) result.trim();
  return result;
}

// Goes through this table's entries, keeping the rows that are in `other`, or those that are not.
std::uint64_t Table::filter(const Table& other, bool keep_common) {
  if (other.set_column_ != set_column_) {
    if (other.size_ <= size_) return filter(other.copy(set_column_), keep_common);
    Table going(width(), set_column_);
    for_each_row([&](Row row) {
      if (other.contains(row) != keep_common) going.insert(row);
    });
    return subtract(going);
  }
  other.index();
  std::vector<std::vector<Entry>> emptied(is_small(*this) ? 1 : worker_count());
  std::atomic<std::uint64_t> removed = 0;
  parallel_for(entries_, grain_of(*this), [&](unsigned worker, std::size_t begin, std::size_t end) {
    std::uint64_t count = 0;
    absl::InlinedVector<Block, 32> going;
    other.find_keys_of(*this, begin, end, [&](Entry entry, const IdSet& theirs) {
      if (theirs.empty() && !keep_common) return;
      going.clear();
      image(entry).for_each_run([&](Run blocks) {
        const std::size_t at = going.size();
        going.resize(at + blocks.size());
        going.resize(at + (keep_common ? theirs.missing(blocks, &going[at]) : theirs.common(blocks, &going[at])));
      });
      count += own_image(entry).subtract(going);
      if (image(entry).empty()) emptied[worker].push_back(entry);
    });
    removed += count;
  });
  size_ -= removed;
  for (const auto& entries : emptied) {
    for (const Entry entry : entries) note_tombstone(entry);
  }
  compact_if_mostly_dead();
  return removed;
}

std::uint64_t Table::subtract(const Table& other) {
  if (empty() || other.empty()) return 0;
  if (other.size_ > size_ || (other.set_column_ == set_column_ && !is_small(other) && other.entries_ > entries_ / 2)) {
    return filter(other, false);
  }
  const std::uint64_t before = size_;
  if (other.set_column_ != set_column_) {
    other.for_each_row([&](Row row) { erase(row); });
  } else {
    for (Entry entry = 0; entry < other.entries_; ++entry) {
      prefetch_ahead(*this, other, entry);
      other.image(entry).for_each_run([&](Run blocks) { remove(other.key(entry), blocks); });
    }
  }
  return before - size_;
}

std::uint64_t Table::intersect(const Table& other) { return empty() ? 0 : filter(other, true); }

}  // namespace associon::storage
