#include "storage/store.hpp"

#include <absl/cleanup/cleanup.h>
#include <absl/container/flat_hash_map.h>
#include <absl/container/node_hash_map.h>

#include <algorithm>
#include <deque>
#include <numeric>

#include "storage/disk/fixed_ids.hpp"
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

Order natural_order(std::uint32_t width) {
  Order order(width);
  std::iota(order.begin(), order.end(), 0);
  return order;
}

std::vector<float> sharing_of(Relation& relation) {
  std::vector<float> sharing(relation.width());
  for (std::uint32_t column = 0; column < relation.width(); ++column)
    sharing[column] = static_cast<float>(relation.sharing(Bits::only(column)));
  return sharing;
}

// The rows that a commit brings to the disk.
const Table* arriving(const RelationCommit& change) { return change.added != nullptr ? change.added : change.whole; }

// Only the values that the rows use are stored. But to leave one out costs a copy of the rows with other ids, so a
// large commit takes a few along.
void choose_values(const Commit& commit, const DiskIds& ids, DiskIds::Addition& addition) {
  constexpr std::uint64_t kRowsPerUnusedValue = 1024;
  std::uint64_t rows = 0;
  for (const RelationCommit& change : commit.relations) rows += arriving(change)->size();
  const auto few_are_left = [&] {
    return !ids.diverged() && ids.unsaved() - addition.used() <= rows / kRowsPerUnusedValue;
  };
  for (const RelationCommit& change : commit.relations) {
    if (few_are_left()) break;
    addition.use(change.record.key.name);
    addition.use(*arriving(change));
  }
  if (few_are_left()) addition.use_all();
}

// `copies` gets the tables that the change then points to.
void translate(RelationCommit& change, const DiskIds& ids, std::deque<Table>& copies) {
  change.record.key.name = ids.to_disk(change.record.key.name).value_or(kOm);
  // A small change does not need all the rows.
  if (change.added != nullptr && change.added->size() + change.removed->size() <= change.record.size / 4)
    change.whole = nullptr;
  for (const Table** rows : {&change.added, &change.removed, &change.whole}) {
    if (*rows == nullptr) continue;
    if (std::optional<Table> copy = ids.to_disk(**rows)) *rows = &copies.emplace_back(std::move(*copy));
  }
}

}  // namespace

struct Store::State {
  DiskIds ids;
  absl::flat_hash_map<RelationKey, std::unique_ptr<Relation>> by_key;
  absl::node_hash_map<Id, std::vector<Relation*>> by_name;
  std::vector<Relation*> relations;
  Notes notes;
  absl::flat_hash_map<Relation*, std::vector<Order>> new_orders;  // all that the next commit is to keep
  std::vector<Level> levels;                                      // destroyed before the relations that it observes

  Relation& add(Store& store, RelationRecord record) {
    const RelationKey key = record.key;
    auto backing =
        store.disk_ ? std::make_unique<Backing>(*store.disk_, ids, store.guard_, std::move(record)) : nullptr;
    auto made = std::make_unique<Relation>(key, store, std::move(backing));
    Relation& relation = *(by_key[key] = std::move(made));
    by_name[key.name].push_back(&relation);
    relations.push_back(&relation);
    return relation;
  }
};

Store::Store(std::unique_ptr<Disk> disk, const Guard& guard)
    : guard_(guard),
      disk_(std::move(disk)),
      dictionary_(disk_.get()),
      state_(std::make_unique<State>(State{{dictionary_, dictionary_.pool_sizes()}})) {
  state_->levels.emplace_back();
  if (!disk_) return;
  for (RelationRecord& record : disk_->catalogue()) state_->add(*this, std::move(record));
  state_->notes = disk_->notes();
}

Store::~Store() = default;

std::uint64_t Store::unsaved_values() const { return state_->ids.unsaved(); }

Relation* Store::find(const RelationKey& key) const {
  const auto found = state_->by_key.find(key);
  return found == state_->by_key.end() ? nullptr : found->second.get();
}

Relation& Store::relation(const RelationKey& key) {
  if (Relation* found = find(key)) return *found;
  return state_->add(*this, {.key = key, .orders = {natural_order(key.width())}});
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
  if (!relation.backing_) return;
  std::vector<Order> all = orders(relation);
  if (std::ranges::find(all, order) != all.end()) return;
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
  commit.record.sharing = sharing_of(relation);
  return commit;
}

void Store::write(Commit commit) {
  if (commit.relations.empty() && commit.notes.empty()) return;
  DiskIds::Addition addition(state_->ids);
  state_->notes.contains(kFixedIdsNote) ? addition.use_all() : choose_values(commit, state_->ids, addition);
  addition.number();
  commit.pool_sizes = addition.pool_sizes();
  commit.entry = [&](Pool pool, std::uint32_t index) { return addition.entry(pool, index); };
  std::deque<Table> copies;
  if (state_->ids.diverged()) {
    for (RelationCommit& change : commit.relations) translate(change, state_->ids, copies);
  }
  disk_->commit(commit, guard_);
  addition.keep();
}

// Numbers have been made of the ids in memory, so the disk must take those, also for values that it has under others.
void Store::write_anew(Commit& commit) {
  commit.relations.clear();
  for (Relation* relation : state_->relations) {
    const Table& rows = relation->whole();
    commit.relations.push_back(
        {{relation->key(), rows.size(), orders(*relation), sharing_of(*relation)}, nullptr, nullptr, &rows});
  }
  commit.pool_sizes = dictionary_.pool_sizes();
  commit.entry = [this](Pool pool, std::uint32_t index) { return dictionary_.entry(pool, index); };
  commit.replaces_all = true;
  disk_->commit(commit, guard_);
  state_->ids.realign();
}

void Store::commit() {
  if (disk_) {
    const Level& transaction = state_->levels.front();
    Commit commit;
    for (const auto& changes : transaction.changes) {
      if (!changes->empty() || state_->new_orders.contains(&changes->relation()))
        commit.relations.push_back(describe(*changes));
    }
    for (const auto& [key, old] : transaction.old_notes) {
      if (auto text = note_of(state_->notes, key); text != old) commit.notes.emplace(key, std::move(text));
    }
    state_->notes.contains(kFixedIdsNote) && state_->ids.diverged() ? write_anew(commit) : write(commit);
    for (RelationCommit& written : commit.relations)
      find(written.record.key)->backing_->set_record(std::move(written.record));
  }
  start_transaction();
}

void Store::start_transaction() {
  state_->new_orders.clear();
  state_->levels.clear();
  savepoint();
}

void Store::attach(std::unique_ptr<Disk> disk) {
  Commit commit{.notes = {state_->notes.begin(), state_->notes.end()}};
  for (const auto& [key, old] : state_->levels.front().old_notes) commit.notes[key] = old;
  std::deque<Table> copies;
  std::vector<std::unique_ptr<Backing>> backings;
  for (Relation* relation : state_->relations) {
    const Table* rows = &relation->table();
    if (const Changes* changes = uncommitted(*relation); changes != nullptr && !changes->empty()) {
      rows = &copies.emplace_back(rows->copy());
      copies.back().subtract(changes->added());
      copies.back().unite(changes->removed());
    }
    RelationRecord record{relation->key(), rows->size(), {natural_order(relation->width())}, sharing_of(*relation)};
    if (!rows->empty()) commit.relations.push_back({record, nullptr, nullptr, rows});
    backings.push_back(std::make_unique<Backing>(*disk, state_->ids, guard_, std::move(record)));
  }
  disk_ = std::move(disk);
  absl::Cleanup detach = [this] { disk_.reset(); };
  write(std::move(commit));
  std::move(detach).Cancel();
  for (std::size_t i = 0; i < backings.size(); ++i) state_->relations[i]->backing_ = std::move(backings[i]);
}

Store::Caught Store::catch_up() {
  bool as_committed = true;  // a reader may have had to derive rows itself
  for_each_change([&](const Changes&) { as_committed = false; });
  // Numbers that were made of ids hold only under the ids of the disk.
  const auto commits = as_committed && !state_->notes.contains(kFixedIdsNote) ? disk_->catch_up() : std::nullopt;
  if (!commits) return Caught::Nothing;
  state_->ids.import(*disk_);
  Caught caught = Caught::Rows;
  for (const auto& news : *commits) {
    for (const News::Change& change : news->relations) apply(change);
    for (const auto& [key, text] : news->notes) set_note(key, text);
    if (!news->notes.empty()) caught = Caught::RowsAndNotes;
  }
  start_transaction();
  return state_->notes.contains(kFixedIdsNote) ? Caught::Nothing : caught;
}

// The tables of a partial relation take the change too, so that they still have all rows for what was fetched.
void Store::apply(const News::Change& change) {
  const auto in_memory = [this](const Table& rows) {
    std::optional<Table> translated = state_->ids.to_memory(rows);
    return translated ? std::move(*translated) : rows.copy();
  };
  RelationRecord record = change.record;
  record.key.name = state_->ids.to_memory(record.key.name);
  Relation& changed = relation(record.key);
  changed.journal_epoch_ = epoch_;  // there is nothing to undo
  Table added = in_memory(change.added);
  changed.add(added, true);
  changed.remove(in_memory(change.removed));
  changed.backing_->set_record(std::move(record));
}

}  // namespace associon::storage
