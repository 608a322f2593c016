#include "storage/relation/collector.hpp"

#include <algorithm>

#include "storage/spill/value_order.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

// Even a few rows may have keys under which a large relation has too much. They are then merged with it on disk.
void fetch_or_spill(Collected& rows, Relation& relation) {
  if (rows.spilled || !relation.is_large()) return;
  if (relation.spill()->attempt([&] { relation.fetch_rows(rows.table); })) return;
  rows.spilled = spill_rows(rows.table, *relation.spill());
  rows.table = Table(relation.width());
}

}  // namespace

void Collected::keep_absent(Relation& relation) {
  fetch_or_spill(*this, relation);
  if (!spilled) return relation.keep_absent(table);
  if (!relation.empty()) spilled = spill_difference(*spilled, *relation.snapshot(), *relation.spill());
}

void Collected::add_to(Relation& relation) {
  fetch_or_spill(*this, relation);
  spilled ? relation.absorb(spilled) : relation.absorb(std::move(table));
}

void Collected::remove_from(Relation& relation) {
  fetch_or_spill(*this, relation);
  spilled ? relation.erase(*spilled) : relation.erase(table);
}

Collector::Collector(std::uint32_t width, Spill* spill, const Guard& guard, std::size_t sharers)
    : Collector(width, spill, spill != nullptr ? spill->room() / sharers : UINT64_MAX, guard) {}

Collector::Collector(std::uint32_t width, Spill& spill, std::uint64_t room)
    : Collector(width, &spill, room, spill.guard()) {}

Collector::Collector(std::uint32_t width, Spill* spill, std::uint64_t room, const Guard& guard)
    : spill_(spill), room_(room), guard_(guard), table_(width) {}

void Collector::add(Row rows) {
  const std::uint32_t width = table_.width();
  if (sorter_) return cells_of_rows(rows, width, [this](Row cells) { sorter_->add(cells); });
  if (!builder_)
    builder_.emplace(width, width - 1, std::min<std::uint64_t>(TableBuilder::kMuchRoom, room_ / 16), guard_);
  builder_->add(rows);
  count(rows.size() / width);
}

void Collector::add(Table&& rows) {
  if (rows.empty()) return;
  if (!sorter_ && spill_ != nullptr && (weight_ += weight_of(rows)) > room_) count(0);
  if (sorter_) return for_each_cell(rows, *spill_, [this](Row cells) { sorter_->add(cells); });
  table_.empty() ? void(table_ = std::move(rows)) : void(table_.absorb(std::move(rows)));
}

// Rows count in full until they are weighed, which shows how well they pack.
void Collector::count(std::uint64_t rows) {
  weight_ += rows * row_weight(table_.width());
  if (weight_ <= room_) return;
  Table all = take().table;
  const bool is_only_bound = rows != 0;
  weight_ = weight_of(all);
  if (is_only_bound && weight_ <= room_ / 4 * 3) return void(table_ = std::move(all));
  sorter_.emplace(*spill_, cell_order(all.width()));
  add(std::move(all));
}

Collected Collector::take() {
  const std::uint32_t width = table_.width();
  if (sorter_) return {Table(width), spill_rows(*sorter_->stream(), width, *spill_)};
  if (builder_) table_.empty() ? void(table_ = builder_->take()) : void(table_.absorb(builder_->take()));
  builder_.reset();
  return {std::exchange(table_, Table(width))};
}

void for_each_sorted(Relation& relation, const Dictionary& dictionary, const Guard& guard,
                     absl::FunctionRef<void(Row)> visit) {
  // A table of the rows, a list of them, and as much again to sort that.
  Spill* const spill = relation.spill();
  if (spill != nullptr && (relation.is_large() || relation.size() * relation.width() * sizeof(Id) > spill->room() / 2))
    return for_each_sorted(*relation.snapshot(), dictionary, *spill, visit);
  std::vector<Id> rows = relation.whole().rows();
  sort_rows(dictionary, relation.width(), rows, guard);
  if (!rows.empty()) visit(rows);
}

}  // namespace associon::storage
