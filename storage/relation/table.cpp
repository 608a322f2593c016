#include "storage/relation/table.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <memory>

#include "storage/relation/grouping.hpp"
#include "storage/support/error.hpp"
#include "storage/support/workers.hpp"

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
  keys_ = std::move(other.keys_);
  images_ = std::move(other.images_);
  slots_ = std::move(other.slots_);
  groupings_.swap(other.groupings_);
  return *this;
}

Table::~Table() { std::destroy_n(images_.data(), entries_); }

void Table::clear() {
  if (entries_ == 0) return;
  for (Entry entry = 0; entry < entries_; ++entry) images_.data()[entry].clear();
  // A small table is likely to be filled again at once, so it keeps its memory.
  if (images_.size() > 1024) {
    keys_.resize(0);
    images_.resize(0);
  }
  if (slots_.size() > 0) slots_.resize(0);
  entries_ = dead_ = 0;
  size_ = 0;
  for (const auto& grouping : groupings_) {
    grouping->entries.clear();
    grouping->covered = 0;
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

// Makes room for this many entries in all.
void Table::reserve(std::size_t entries) {
  if (entries > images_.size()) {
    if (entries >= kEntryMask) throw Error(Fault::Limit, "a relation has more than 536 million distinct keys");
    const std::size_t room = std::max({entries, images_.size() * 2, std::size_t{kFewEntries}});
    keys_.resize(room * key_width_);
    images_.resize(room);
  }
  if (entries > kFewEntries && entries * 8 > slots_.size() * 5) rebuild_slots(entries);
}

void Table::rebuild_slots(std::size_t entries) {
  Buffer<std::uint32_t> slots;
  slots.resize(std::max({entries * 2, slots_.size() * 2, std::size_t{32}}));
  slots_ = std::move(slots);
  slots.resize(0);
  constexpr Entry kAhead = 16;
  parallel_for(entries_, 1U << 14, [&](unsigned, std::size_t begin, std::size_t end) {
    for (auto entry = static_cast<Entry>(begin); entry < end; ++entry) {
      if (entry + kAhead < end) prefetch(key(entry + kAhead));
      if (!image(entry).empty()) link(entry);
    }
  });
}

// Gives a slot to an entry whose key has no live entry. Other threads may be doing so for other keys.
void Table::link(Entry entry) {
  const std::uint64_t code = hash(key(entry));
  for (std::size_t at = home_of(code);; at = slot_after(at)) {
    const std::atomic_ref slot(slots_.data()[at]);
    std::uint32_t seen = slot.load(std::memory_order_acquire);
    const bool of_dead_twin =
        seen != 0 && (seen & ~kEntryMask) == tag_of(code) && has_key((seen & kEntryMask) - 1, key(entry));
    if ((seen == 0 || of_dead_twin) && slot.compare_exchange_strong(seen, tag_of(code) | (entry + 1))) return;
  }
}

// The live image of a key, or a new one that the caller must fill.
IdSet& Table::obtain(const Id* key) {
  if (slots_.size() == 0) {
    if (const Entry entry = locate(key); entry != kNoEntry && !image(entry).empty()) return images_.data()[entry];
  }
  if (entries_ == images_.size() || (entries_ + 1) * std::size_t{8} > slots_.size() * 5) reserve(entries_ + 1);
  if (slots_.size() > 0) {
    const std::uint64_t code = hash(key);
    std::size_t at = home_of(code);
    for (; slots_.data()[at] != 0; at = slot_after(at)) {
      const Entry entry = (slots_.data()[at] & kEntryMask) - 1;
      if ((slots_.data()[at] & ~kEntryMask) != tag_of(code) || !has_key(entry, key)) continue;
      if (!image(entry).empty()) return images_.data()[entry];
      break;
    }
    slots_.data()[at] = tag_of(code) | (entries_ + 1);
  }
  Id* copy = keys_.data() + std::size_t{entries_} * key_width_;
  for (std::uint32_t i = 0; i < key_width_; ++i) copy[i] = key[i];
  return images_.data()[entries_++];
}

std::size_t Table::add(const Id* key, Run members) {
  if (members.empty()) return 0;
  const std::size_t added = obtain(key).unite(members);
  size_ += added;
  return added;
}

std::size_t Table::add_difference(const Id* key, const IdSet& members, const IdSet& except) {
  std::array<Block, IdSet::kMaxRun> blocks;  // NOLINT: filled before it is read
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
  const std::size_t removed = images_.data()[entry].subtract(members);
  size_ -= removed;
  if (image(entry).empty()) {
    bury(entry);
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
void Table::bury(Entry entry) {
  ++dead_;
  std::vector<Id> row;
  for (const auto& grouping : groupings_) {
    if (entry >= grouping->covered) continue;
    row.clear();
    grouping->append_row(*this, entry, row);
    grouping->entries.erase(row);
  }
}

void Table::compact_if_mostly_dead() {
  if (size_ == 0) return clear();
  if (dead_ <= entries_ / 2 + 1) return;
  Entry kept = 0;
  for (Entry entry = 0; entry < entries_; ++entry) {
    if (image(entry).empty()) continue;
    if (entry != kept) {
      std::copy_n(key(entry), key_width_, keys_.data() + std::size_t{kept} * key_width_);
      images_.data()[kept] = std::move(images_.data()[entry]);
    }
    ++kept;
  }
  entries_ = kept;
  dead_ = 0;
  groupings_.clear();
  slots_.resize(0);
  reserve(entries_);
}

bool Table::has_grouping(const Bits& positions) const {
  return std::ranges::any_of(groupings_, [&](const auto& grouping) { return grouping->positions == positions; });
}

const Table& Table::grouping(const Bits& positions) const {
  const auto found = std::ranges::find_if(groupings_, [&](const auto& made) { return made->positions == positions; });
  Grouping& grouping =
      found != groupings_.end() ? **found : *groupings_.emplace_back(std::make_unique<Grouping>(positions));
  std::vector<Id> rows;
  while (grouping.covered < entries_) {
    const Entry end = std::min(entries_, grouping.covered + (1U << 17));
    rows.clear();
    for (Entry entry = grouping.covered; entry < end; ++entry) {
      if (!image(entry).empty()) grouping.append_row(*this, entry, rows);
    }
    grouping.entries.insert_rows(rows);
    grouping.covered = end;
  }
  return grouping.entries;
}

}  // namespace associon::storage
