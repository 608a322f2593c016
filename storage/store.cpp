#include "storage/store.hpp"

#include <absl/container/flat_hash_map.h>
#include <absl/container/node_hash_map.h>

#include <algorithm>
#include <numeric>

#include "storage/relation/backing.hpp"

namespace associon::storage {
namespace {

// What has happened since a savepoint, or since the transaction began. Every open level records every change.
struct Level {
  std::vector<std::unique_ptr<Changes>> changes;
  absl::flat_hash_map<const Relation*, const Changes*> by_relation;
  std::map<std::string, std::optional<std::string>> old_notes;
};

std::optional<std::string> note_of(const Notes& notes, const std::string& key) {
  const auto found = notes.find(key);
  return found == notes.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace

struct Store::State {
  absl::flat_hash_map<RelationKey, std::unique_ptr<Relation>> by_key;
  absl::node_hash_map<Id, std::vector<Relation*>> by_name;
  std::vector<Relation*> relations;
  Notes notes;
  absl::flat_hash_map<Relation*, std::vector<Order>> new_orders;  // all that the next commit is to keep
  std::vector<Level> levels;                                      // destroyed before the relations that it observes

  Relation& add(Store& store, RelationRecord record) {
    const RelationKey key = record.key;
    auto backing = store.disk_ ? std::make_unique<Backing>(*store.disk_, store.guard_, std::move(record)) : nullptr;
    auto made = std::make_unique<Relation>(key, store, std::move(backing));
    Relation& relation = *(by_key[key] = std::move(made));
    by_name[key.name].push_back(&relation);
    relations.push_back(&relation);
    return relation;
  }
};

Store::Store(std::unique_ptr<Disk> disk, const Guard& guard)
    : guard_(guard), disk_(std::move(disk)), dictionary_(disk_.get()), state_(std::make_unique<State>()) {
  state_->levels.emplace_back();
  if (!disk_) return;
  for (RelationRecord& record : disk_->catalogue()) state_->add(*this, std::move(record));
  state_->notes = disk_->notes();
}

Store::~Store() = default;

Relation* Store::find(const RelationKey& key) const {
  const auto found = state_->by_key.find(key);
  return found == state_->by_key.end() ? nullptr : found->second.get();
}

Relation& Store::relation(const RelationKey& key) {
  if (Relation* found = find(key)) return *found;
  Order natural(key.width());
  std::iota(natural.begin(), natural.end(), 0);
  return state_->add(*this, {.key = key, .orders = {natural}});
}

const std::vector<Relation*>& Store::relations() const { return state_->relations; }

const std::vector<Relation*>& Store::relations_named(Id name) const {
  static const std::vector<Relation*> kNone;
  const auto found = state_->by_name.find(name);
  return found == state_->by_name.end() ? kNone : found->second;
}

std::vector<Order> Store::orders(const Relation& relation) const {
  if (const auto found = state_->new_orders.find(&relation); found != state_->new_orders.end()) return found->second;
  return relation.backing_ ? relation.backing_->record().orders : std::vector<Order>{};
}

void Store::keep_order(Relation& relation, const Order& order) {
  std::vector<Order> all = orders(relation);
  if (!disk_ || std::ranges::find(all, order) != all.end()) return;
  all.push_back(order);
  journal(relation);
  state_->new_orders[&relation] = std::move(all);
}

const Notes& Store::notes() const { return state_->notes; }

void Store::set_note(const std::string& key, std::optional<std::string> text) {
  for (Level& level : state_->levels) level.old_notes.try_emplace(key, note_of(state_->notes, key));
  if (text) {
    state_->notes[key] = std::move(*text);
  } else {
    state_->notes.erase(key);
  }
}

void Store::journal(Relation& relation) {
  for (Level& level : state_->levels) {
    if (level.by_relation.contains(&relation)) continue;
    const Changes* changes = level.changes.emplace_back(std::make_unique<Changes>(relation)).get();
    level.by_relation[&relation] = changes;
  }
  relation.journal_epoch_ = epoch_;
}

const Changes* Store::uncommitted(const Relation& relation) const {
  const auto& changes = state_->levels.front().by_relation;
  const auto found = changes.find(&relation);
  return found == changes.end() ? nullptr : found->second;
}

void Store::savepoint() {
  state_->levels.emplace_back();
  ++epoch_;
}

void Store::release() {
  if (state_->levels.size() > 1) state_->levels.pop_back();
}

void Store::rollback() {
  Level& level = state_->levels.back();
  for (const auto& changes : level.changes) changes->undo();
  for (auto& [key, text] : std::exchange(level.old_notes, {})) set_note(key, std::move(text));
  state_->levels.pop_back();
  if (state_->levels.empty()) {
    state_->new_orders.clear();
    savepoint();
  }
}

void Store::for_each_change(absl::FunctionRef<void(const Changes&)> visit) const {
  for (const auto& changes : state_->levels.front().changes) {
    if (!changes->empty()) visit(*changes);
  }
}

RelationCommit Store::describe(const Changes& changes) {
  Relation& relation = changes.relation();
  RelationCommit commit{relation.backing_->record()};
  commit.record.size = relation.size();
  commit.record.orders = orders(relation);
  if (changes.was_empty() || state_->new_orders.contains(&relation)) {
    relation.whole();
  } else {
    commit.added = &changes.added();
    commit.removed = &changes.removed();
  }
  if (relation.partial()) return commit;
  const Table* natural = relation.find_table(relation.width() - 1);
  commit.whole = natural != nullptr ? natural : &relation.table();
  commit.record.sharing.clear();
  for (std::uint32_t column = 0; column < relation.width(); ++column) {
    commit.record.sharing.push_back(static_cast<float>(relation.sharing(Bits::only(column))));
  }
  return commit;
}

void Store::commit() {
  if (disk_) {
    const Level& transaction = state_->levels.front();
    Commit commit{.dictionary = &dictionary_};
    for (const auto& changes : transaction.changes) {
      if (!changes->empty() || state_->new_orders.contains(&changes->relation()))
        commit.relations.push_back(describe(*changes));
    }
    for (const auto& [key, old] : transaction.old_notes) {
      if (auto text = note_of(state_->notes, key); text != old) commit.notes.emplace(key, std::move(text));
    }
    if (!commit.relations.empty() || !commit.notes.empty()) disk_->commit(commit, guard_);
    for (RelationCommit& written : commit.relations)
      find(written.record.key)->backing_->set_record(std::move(written.record));
  }
  state_->new_orders.clear();
  state_->levels.clear();
  savepoint();
}

}  // namespace associon::storage
