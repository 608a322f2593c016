#include "storage/table/table.hpp"

#include <algorithm>
#include <numeric>

#include "storage/support/error.hpp"
#include "storage/support/spin.hpp"
#include "storage/support/workers.hpp"
#include "storage/table/grouping.hpp"

namespace associon::storage {
namespace {

using Ids = absl::InlinedVector<Id, 16>;

}  // namespace

const IdSet Table::kNothing;

Table::Table(std::uint32_t width, std::uint32_t set_column) : key_width_(width - 1), set_column_(set_column) {}

Table::Table(Table&& other) noexcept : key_width_(other.key_width_), set_column_(other.set_column_) {
  *this = std::move(other);
}

Table& Table::operator=(Table&& other) noexcept {
  std::swap(key_width_, other.key_width_);
  std::swap(set_column_, other.set_column_);
  std::swap(entries_, other.entries_);
  std::swap(dead_, other.dead_);
  std::swap(size_, other.size_);
  std::swap(capacity_, other.capacity_);
  std::swap(tag_mask_, other.tag_mask_);
  records_ = std::move(other.records_);
  const Search own = search();
  search_.store(other.search(), std::memory_order_relaxed);
  other.search_.store(own, std::memory_order_relaxed);
  std::swap(direct_, other.direct_);
  std::swap(origin_, other.origin_);
  slots_ = std::move(other.slots_);
  groupings_.swap(other.groupings_);
  return *this;
}

Table::~Table() {
  for (Entry entry = 0; entry < entries_; ++entry) own_image(entry).clear();
}

void Table::clear() {
  if (entries_ == 0) return;
  for (Entry entry = 0; entry < entries_; ++entry) own_image(entry).clear();
  // A small table is likely to be filled again at once, so it keeps its memory.
  if (capacity_ > 1024) records_.resize(capacity_ = 0);
  entries_ = dead_ = 0;
  drop_slots();
  size_ = 0;
  for (Grouping& grouping : groupings_) {
    grouping.entries.clear();
    grouping.covered = 0;
  }
}

Id Table::split_row(const Id* row, Id* key) const {
  for (std::uint32_t i = 0; i < key_width_; ++i) key[i] = row[i < set_column_ ? i : i + 1];
  return row[set_column_];
}

void Table::join_row(const Id* key, Id member, Id* row) const {
  for (std::uint32_t i = 0; i < key_width_; ++i) row[i < set_column_ ? i : i + 1] = key[i];
  row[set_column_] = member;
}

bool Table::contains(Row row) const {
  Ids key(key_width_);
  const Id member = split_row(row.data(), key.data());
  return find(key.data()).contains(member);
}

void Table::for_each_row(absl::FunctionRef<void(Row)> visit) const {
  Ids row(width());
  for (Entry entry = 0; entry < entries_; ++entry) {
    join_row(key(entry), 0, row.data());
    image(entry).for_each([&](Id member) {
      row[set_column_] = member;
      visit(row);
    });
  }
}

std::vector<Id> Table::rows() const {
  std::vector<Id> all(size_ * width());
  Id* row = all.data();
  for (Entry entry = 0; entry < entries_; ++entry) {
    image(entry).for_each([&](Id member) {
      join_row(key(entry), member, row);
      row += width();
    });
  }
  return all;
}

void Table::reserve_entries(std::size_t entries) {
  if (entries <= capacity_) return;
  if (entries >= kMaxEntries) throw Error(Fault::Limit, "a relation has more than 536 million distinct keys");
  const std::size_t room = std::min<std::size_t>(
      kMaxEntries - 1,
      std::max({entries, std::size_t{capacity_} * (capacity_ < 1024 ? 8 : 5) / 4, std::size_t{kFewEntries}}));
  records_.resize(room * (kImageIds + key_width_));
  capacity_ = static_cast<Entry>(room);
}

void Table::shrink() {
  drop_slots();
  trim();
}

void Table::trim() {
  records_.resize(std::size_t{entries_} * (kImageIds + key_width_));
  capacity_ = entries_;
}

// The caller links it, and fills its image.
IdSet& Table::add_entry(const Id* key) {
  if (entries_ == capacity_) reserve_entries(entries_ + 1);
  set_key(entries_, key);
  return own_image(entries_++);
}

std::size_t Table::append(const Id* key, Run members) {
  if (members.empty()) return 0;
  const std::size_t added = add_entry(key).unite(members);
  size_ += added;
  if (search() != Search::Pending) drop_slots();
  return added;
}

void Table::append(Table&& other) {
  reserve_entries(std::size_t{entries_} + other.entries_);
  parallel_for(other.entries_, 1U << 16, [&](unsigned, std::size_t begin, std::size_t end) {
    for (auto entry = static_cast<Entry>(begin); entry < end; ++entry) {
      set_key(entries_ + entry, other.key(entry));
      own_image(entries_ + entry) = std::move(other.own_image(entry));
    }
  });
  entries_ += other.entries_;
  dead_ += other.dead_;
  size_ += other.size_;
  drop_slots();
  other.clear();
}

void Table::append_rows(Row rows) {
  constexpr std::size_t kGrain = 1U << 13;
  const std::size_t count = rows.size() / width();
  const auto begins_entry = [&](std::size_t i) {
    if (i % kGrain == 0) return true;
    const Id* const row = &rows[i * width()];
    const Id* const above = row - width();
    for (std::uint32_t column = 0; column < width(); ++column) {
      if (row[column] != above[column] && column != set_column_) return true;
    }
    return false;
  };
  std::vector<std::size_t> starts((count + kGrain - 1) / kGrain + 1, entries_);
  parallel_for(count, kGrain, [&](unsigned, std::size_t begin, std::size_t end) {
    std::size_t made = 0;
    for (std::size_t i = begin; i < end; ++i) made += begins_entry(i) ? 1 : 0;
    starts[begin / kGrain + 1] = made;
  });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  reserve_entries(starts.back());
  entries_ = static_cast<Entry>(starts.back());
  drop_slots();
  std::atomic<std::uint64_t> added = 0;
  parallel_for(count, kGrain, [&](unsigned, std::size_t begin, std::size_t end) {
    std::uint64_t members = 0;
    auto next = static_cast<Entry>(starts[begin / kGrain]);
    for (std::size_t i = begin; i < end; ++i) {
      if (begins_entry(i)) split_row(&rows[i * width()], record(next++) + kImageIds);
      members += own_image(next - 1).insert(rows[i * width() + set_column_]);
    }
    added += members;
  });
  size_ += added;
}

std::size_t Table::add(const Id* key, Run members) {
  if (members.empty()) return 0;
  const std::size_t added = obtain(key).unite(members);
  size_ += added;
  return added;
}

std::size_t Table::add_difference(const Id* key, const IdSet& members, const IdSet& except) {
  IdSet::Room blocks;  // NOLINT: filled before it is read
  std::size_t added = 0;
  members.for_each_run([&](Run run) { added += add(key, {blocks.data(), except.missing(run, blocks.data())}); });
  return added;
}

bool Table::insert(Row row) {
  Ids key(key_width_);
  const Id member = split_row(row.data(), key.data());
  const std::size_t added = obtain(key.data()).insert(member);
  size_ += added;
  return added != 0;
}

std::size_t Table::remove(const Id* key, Run members) {
  const Entry entry = locate(key);
  if (entry == kNoEntry || image(entry).empty()) return 0;
  const std::size_t removed = own_image(entry).subtract(members);
  size_ -= removed;
  if (image(entry).empty()) {
    note_tombstone(entry);
    compact_if_mostly_dead();
  }
  return removed;
}

bool Table::erase(Row row) {
  Ids key(key_width_);
  const Block member = block_of(split_row(row.data(), key.data()));
  return remove(key.data(), {&member, 1}) != 0;
}

// Records that an entry's image has become empty.
void Table::note_tombstone(Entry entry) {
  ++dead_;
  std::vector<Id> row;
  for (Grouping& grouping : groupings_) {
    if (entry >= grouping.covered) continue;
    row.resize(grouping.entries.width());
    grouping.write_row(*this, entry, row.data());
    grouping.entries.erase(row);
  }
}

void Table::compact_if_mostly_dead() {
  if (size_ == 0) return clear();
  if (dead_ > entries_ / 2 + 1) compact();
}

void Table::compact() {
  Entry kept = 0;
  for (Entry entry = 0; entry < entries_; ++entry) {
    if (image(entry).empty()) continue;
    if (entry != kept) {
      set_key(kept, key(entry));
      own_image(kept) = std::move(own_image(entry));
    }
    ++kept;
  }
  entries_ = kept;
  dead_ = 0;
  groupings_.clear();
  drop_slots();
}

bool Table::has_grouping(const Bits& positions) const {
  return groupings_.find([&](const Grouping& made) { return made.positions == positions; }) != nullptr;
}

const Table& Table::grouping(const Bits& positions) const {
  const auto find = [&] { return groupings_.find([&](const Grouping& made) { return made.positions == positions; }); };
  if (const Grouping* made = find(); made != nullptr && made->covered == entries_) return made->entries;
  const auto lock = lock_awake(indexing_);
  Grouping& grouping = find() != nullptr ? *find() : groupings_.append(positions);
  grouping.catch_up(*this);
  return grouping.entries;
}

}  // namespace associon::storage
