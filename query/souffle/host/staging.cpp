#include "query/souffle/host/staging.hpp"

#include <algorithm>

namespace associon::query::souffle {

Staging::Change& Staging::change(const Relation& relation) {
  const auto found = changes_.find(&relation);
  if (found != changes_.end()) return found->second;
  return changes_.emplace(&relation, Change{storage::Table(std::max(relation.arity(), 1U))}).first->second;
}

storage::Table& Staging::insertions(const Relation& relation) { return change(relation).insertions; }

void Staging::purge(const Relation& relation) {
  insertions(relation).clear();
  change(relation).purged = true;
}

bool Staging::contains(const Relation& relation, storage::Row row) {
  return insertions(relation).contains(row) || (shows_last_run(relation) && derived_.rows(relation).contains(row));
}

std::uint64_t Staging::size(const Relation& relation) {
  if (!shows_last_run(relation)) return insertions(relation).size();
  std::uint64_t count = derived_.size(relation);
  insertions(relation).for_each_row([&](storage::Row row) { count += derived_.rows(relation).contains(row) ? 0 : 1; });
  return count;
}

const storage::Table& Staging::rows(const Relation& relation) {
  if (!shows_last_run(relation)) return insertions(relation);
  if (insertions(relation).empty()) return derived_.rows(relation);
  merged_.emplace(derived_.rows(relation).copy()).unite(insertions(relation));
  return *merged_;
}

void Staging::run() {
  for (const auto& [relation, waiting] : changes_) {
    if (!waiting.purged && waiting.insertions.empty()) continue;
    storage::Relation& stored = stored_part(*relation, workspace_.engine());
    waiting.purged ? stored.replace(waiting.insertions.copy()) : stored.absorb(waiting.insertions.copy());
  }
  for (const Port& port : workspace_.checked().schema->ports) {
    if (port.is != Port::Is::Input) derived_.size(*port.relation);
  }
  workspace_.engine().commit();
  changes_.clear();
  merged_.reset();
  has_run_ = true;
}

}  // namespace associon::query::souffle
