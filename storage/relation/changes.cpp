#include "storage/relation/relation.hpp"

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

Changes::Changes(Relation& relation)
    : Observer(relation), was_empty_(relation.empty()), added_(relation.width()), removed_(relation.width()) {}

void Changes::reset() {
  was_empty_ = relation().empty();
  added_.clear();
  removed_.clear();
}

void Changes::undo() {
  if (was_empty_) return relation().clear();
  // Copies, because this hears of its own undoing.
  Table lost = removed_.copy();
  const Table gained = added_.copy();
  relation().add(lost, true);
  relation().remove(gained);
}

void Changes::on_insert(const Table& rows) {
  if (!was_empty_) record(rows, added_, removed_);
}

void Changes::on_erase(const Table& rows) {
  if (!was_empty_) record(rows, removed_, added_);
}

}  // namespace associon::storage
