#include "storage/relation/observer.hpp"

#include "storage/relation/relation.hpp"
#include "storage/spill/row_set.hpp"

namespace associon::storage {
namespace {

// A row that undoes an `opposite` change cancels it; the others join `same`.
void record(const Table& rows, Table& same, Table& opposite) {
  if (same.empty() && same.set_column() != rows.set_column()) same = Table(rows.width(), rows.set_column());
  if (opposite.empty()) {
    same.unite(rows);
    return;
  }
  Table fresh = rows.copy(same.set_column());
  fresh.subtract(opposite);
  if (fresh.size() < rows.size()) opposite.subtract(rows);
  same.absorb(std::move(fresh));
}

}  // namespace

Observer::Observer(Relation& relation) : relation_(relation) {
  const std::scoped_lock lock(relation.growing_);
  relation.observers_.push_back(this);
}

Observer::~Observer() {
  const std::scoped_lock lock(relation_.growing_);
  std::erase(relation_.observers_, this);
}

Changes::Changes(Relation& relation)
    : Observer(relation), was_empty_(relation.empty()), added_(relation.width()), removed_(relation.width()) {}

std::uint64_t Changes::size_before() const {
  return was_empty_ ? 0 : before_ ? before_->size() : relation().size() + removed_.size() - added_.size();
}

bool Changes::empty() const {
  if (size_before() != relation().size()) return false;
  if (before_ && have_same_rows(*before_, *relation().snapshot())) before_.reset();
  return !before_ && added_.empty();
}

bool Changes::is_wholesale() const { return was_empty_ ? relation().partial() : before_ != nullptr; }

void Changes::compare() const {
  if (!before_) return;
  const SharedRows now = relation().snapshot();
  Table added = table_of_cells(*difference(*now, *before_), now->width());
  removed_ = table_of_cells(*difference(*before_, *now), now->width());
  added_ = std::move(added);
  before_.reset();
}

const Table& Changes::added() const {
  compare();
  return was_empty_ ? relation().whole() : added_;
}

const Table& Changes::removed() const {
  compare();
  return removed_;
}

void Changes::reset() {
  before_.reset();
  was_empty_ = relation().empty();
  added_.clear();
  removed_.clear();
}

void Changes::undo() {
  if (was_empty_) return relation().clear();
  if (before_) {
    relation().replace(SharedRows(before_));
    return reset();
  }
  // Copies, because this hears of its own undoing.
  Table lost = removed_.copy();
  const Table gained = added_.copy();
  relation().add(lost, true);
  relation().remove(gained);
}

void Changes::on_insert(const Table& rows) {
  if (needs_rows_before()) record(rows, added_, removed_);
}

void Changes::on_erase(const Table& rows) {
  if (needs_rows_before()) record(rows, removed_, added_);
}

void Changes::on_replace() {
  if (!needs_rows_before()) return;
  before_ = patched(relation().snapshot(), removed_, added_, *relation().spill());
  added_ = Table(relation().width());
  removed_ = Table(relation().width());
}

}  // namespace associon::storage
