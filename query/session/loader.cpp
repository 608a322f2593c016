#include "query/session/loader.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace associon::query {
namespace {

constexpr std::size_t kBatch = 1 << 18;

}  // namespace

Loader::Loader(Session& session, Action action) : session_(session), action_(action) {
  session.will_write();
  session.store().make_room();
}

Loader::Pending& Loader::pending(Id name, std::size_t arity) {
  if (arity > storage::kMaxArity) {
    throw storage::Error(storage::Fault::Limit,
                         fmt::format("an associon of {} components after its name is too long: the limit is {}", arity,
                                     storage::kMaxArity));
  }
  const storage::RelationKey key{name, static_cast<std::uint32_t>(arity)};
  auto found = relations_.find(key);
  if (found == relations_.end())
    found = relations_.emplace(key, Pending{{key.width(), session_.store().spill(), session_.guard()}}).first;
  return found->second;
}

void Loader::add(Id name, storage::Row components) {
  Pending& relation = pending(name, components.size());
  const storage::Row row = storage::row_of(components);
  relation.rows.insert(relation.rows.end(), row.begin(), row.end());
  if (relation.rows.size() < kBatch) return;
  session_.guard().check();
  relation.table.add(relation.rows);
  relation.rows.clear();
}

void Loader::add(Id name, const storage::RowBatch& rows) {
  if (rows.count != 0) pending(name, rows.width).table.add(storage::row_of(rows.all()));
}

Loader::Counts Loader::finish() {
  Counts counts;
  for (auto& [key, waiting] : relations_) {
    session_.guard().check();
    waiting.table.add(waiting.rows);
    storage::Collected rows = waiting.table.take();
    storage::Relation& relation = session_.engine().stored(key.name, key.arity);
    const std::uint64_t before = relation.size();
    counts.distinct += rows.size();
    action_ == Action::Store ? rows.add_to(relation) : rows.remove_from(relation);
    counts.changed += std::max(before, relation.size()) - std::min(before, relation.size());
  }
  relations_.clear();
  return counts;
}

}  // namespace associon::query
