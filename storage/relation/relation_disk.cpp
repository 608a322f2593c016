#include <algorithm>

#include "storage/relation/backing.hpp"
#include "storage/relation/relation.hpp"

// The part of Relation that moves rows between its tables and its backing. The rows are always those of the backing's
// base with the overlay applied, and the tables of a partial relation hold at least the rows that the overlay adds.
namespace associon::storage {

Spill* Relation::spill() const { return backing_ ? backing_->spill() : nullptr; }

// Null if there has been no change.
const Changes* Relation::overlay() const { return since_spill_ ? since_spill_.get() : journal_->uncommitted(*this); }

// Fetching

bool Relation::can_fetch(const Bits& columns) const {
  return backing_->can_search(columns) || (!columns.empty() && is_large());
}

bool Relation::has_fetched(const Bits& columns, const Id* values) const { return backing_->has_read(columns, values); }

const Table& Relation::whole() {
  if (!partial_) return table();
  auto [rows, shared] = backing_->read_whole();
  if (const Changes* changes = overlay()) {
    if (shared) rows = std::exchange(shared, nullptr)->table().copy();
    rows.subtract(changes->removed());
    rows.unite(changes->added());
  }
  set_tables(std::move(rows));
  shared_ = std::move(shared);
  if (shared_) holder_ = shared_.get();
  partial_ = false;
  return table();
}

void Relation::fetch(const Bits& columns, Row values) {
  if (!partial_) return;
  if (!can_fetch(columns) || (!is_large() && backing_->prefers_whole(values.size() / columns.count()))) {
    whole();
    return;
  }
  Table rows = backing_->read(columns, values);
  if (const Changes* changes = overlay()) rows.subtract(changes->removed());
  for (Index& index : indexes_) index.table.unite(rows);
}

void Relation::fetch_keys_of(const Table& rows) {
  if (!partial_ || rows.empty()) return;
  if (rows.set_column() + 1 != width()) return fetch_keys_of(rows.copy(width() - 1));
  std::vector<Id> keys;
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    if (!rows.image(entry).empty()) keys.insert(keys.end(), rows.key(entry), rows.key(entry) + rows.key_width());
  }
  fetch(Bits::below(rows.key_width()), keys);
}

void Relation::fetch_rows(const Table& rows) {
  if (!partial_ || rows.empty() || width() > 1 || (!is_large() && backing_->prefers_whole(rows.size())))
    return fetch_keys_of(rows);
  fetch(Bits::only(0), rows.rows());
}

// Evicting

bool Relation::can_leave_memory() const {
  return spill() != nullptr && std::ranges::all_of(observers_, &Observer::follows_wholesale);
}

void Relation::drop_tables(Table&& kept) {
  holder_ = this;
  shared_.reset();
  set_tables(std::move(kept));
  backing_->forget_reads();
  if (!partial_ && journal_ != nullptr) journal_->count_eviction();
  partial_ = size_ > 0;
}

void Relation::start_from(SharedRows rows) {
  size_ = rows->size();
  backing_->set_spilled(std::move(rows));
  drop_tables(Table(width()));
  since_spill_ = std::make_unique<Changes>(*this);
}

void Relation::set_committed(RelationRecord record) {
  backing_->set_record(std::move(record));
  since_spill_.reset();
}

void Relation::forget_fetched() {
  if (!partial_ || backing_->weight_read() == 0) return;
  const Changes* changes = overlay();
  drop_tables(changes != nullptr ? changes->added().copy() : Table(width()));
}

void Relation::evict() {
  if (size_ == 0 || !can_leave_memory()) return forget_fetched();
  const Changes* changes = overlay();
  if (changes == nullptr) return drop_tables(Table(width()));
  if (!changes->was_empty() && weight_of(changes->added()) + weight_of(changes->removed()) <= spill()->piece() / 4)
    return drop_tables(changes->added().copy());
  const SharedRows rows = snapshot();
  const SharedRows written = changes->was_empty() ? rows : spill_rows(*rows->cells(), width(), *spill());
  start_from(written);
  if (journal_ != nullptr) journal_->let_go(*this);
}

SharedRows Relation::snapshot() {
  const Changes* changes = overlay();
  if (changes == nullptr) return backing_->base();
  if (changes->was_empty()) return spill_rows(table(), *spill());
  return patched(backing_->base(), changes->added(), changes->removed(), *spill());
}

// Changing wholesale

void Relation::replace(const SharedRows& rows) {
  if (!can_leave_memory()) return replace(rows->table());
  if (journal_ != nullptr && journal_epoch_ != journal_->epoch()) journal_->journal(*this);
  // The present rows become the base first, so that all observers share one copy of them.
  const auto has_to_remember = [this](const Observer* observer) {
    return observer != since_spill_.get() && observer->needs_rows_before();
  };
  if (std::ranges::any_of(observers_, has_to_remember)) start_from(snapshot());
  for (Observer* observer : observers_) {
    if (observer != since_spill_.get()) observer->on_replace();
  }
  start_from(rows);
}

void Relation::absorb(const SharedRows& rows) {
  if (!can_leave_memory()) return for_each_piece(*rows, *spill(), [this](Table& piece) { absorb(std::move(piece)); });
  if (size_ == 0) return replace(rows);
  evict();
  const SharedRows all = spill_union(*snapshot(), *rows, *spill());
  if (all->size() != size_) replace(all);
}

void Relation::erase(const RowSet& rows) {
  if (size_ == 0) return;
  if (!can_leave_memory()) return for_each_piece(rows, *spill(), [this](Table& piece) { erase(piece); });
  evict();
  const SharedRows rest = spill_difference(*snapshot(), rows, *spill());
  if (rest->size() != size_) replace(rest);
}

}  // namespace associon::storage
