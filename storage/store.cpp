#include "storage/store.hpp"

#include <absl/cleanup/cleanup.h>
#include <absl/container/flat_hash_map.h>
#include <absl/container/node_hash_map.h>

#include <algorithm>
#include <deque>
#include <numeric>

#include "storage/disk/fixed_ids.hpp"
#include "storage/relation/backing.hpp"
#include "storage/support/process_memory.hpp"

namespace associon::storage {
namespace {

// What has happened since a savepoint, or since the transaction began. Every open level records every change.
struct Level {
  std::vector<std::unique_ptr<Changes>> changes;
  absl::flat_hash_map<const Relation*, Changes*> by_relation;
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

std::unique_ptr<Spill> spill_for(Disk* disk, const Guard& guard) {
  Spill::Opener open = disk != nullptr ? disk->spill_files() : nullptr;
  if (!open) return nullptr;
  disk->limit_cache(guard.memory_limit() / 32);
  return std::make_unique<Spill>(std::move(open), guard);
}

// The rows that a commit brings to the disk, unless they are streamed.
const Table* arriving(const RelationCommit& change) { return change.added != nullptr ? change.added : change.whole; }

// Only the values that the rows use are stored. But to leave one out costs a copy of the rows with other ids, so a
// large commit takes a few along.
void choose_values(const Commit& commit, const DiskIds& ids, DiskIds::Addition& addition) {
  constexpr std::uint64_t kRowsPerUnusedValue = 1024;
  std::uint64_t rows = 0;
  for (const RelationCommit& change : commit.relations)
    rows += change.stream ? change.record.size : arriving(change)->size();
  const auto few_are_left = [&] {
    return !ids.diverged() && ids.unsaved() - addition.used() <= rows / kRowsPerUnusedValue;
  };
  for (const RelationCommit& change : commit.relations) {
    if (few_are_left()) break;
    addition.use(change.record.key.name);
    if (!change.stream) {
      addition.use(*arriving(change));
    } else if (!few_are_left() && addition.used() < ids.unsaved()) {
      const auto cells = change.stream(change.record.orders.front());
      for (Row batch; !(batch = cells->next()).empty();) addition.use_cells(batch, change.record.key.width());
    }
  }
  if (few_are_left()) addition.use_all();
}

// `copies` gets the tables that the change then points to.
void translate(RelationCommit& change, const DiskIds& ids, Spill* spill, std::deque<Table>& copies) {
  change.record.key.name = ids.to_disk(change.record.key.name).value_or(kOm);
  if (change.stream) {
    change.stream = [&ids, spill, stream = change.stream](const Order& order) {
      const auto to_disk = [&ids](Id id) { return ids.to_disk(id).value_or(kOm); };
      return renumbered(stream(order), static_cast<std::uint32_t>(order.size()), to_disk, ids.keeps_order(), *spill);
    };
  }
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
    auto backing = store.disk_ ? store.backing_on(*store.disk_, std::move(record)) : nullptr;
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
      spill_(spill_for(disk_.get(), guard)),
      dictionary_(disk_.get()),
      state_(std::make_unique<State>(State{{dictionary_, dictionary_.pool_sizes()}})) {
  state_->levels.emplace_back();
  if (!disk_) return;
  for (RelationRecord& record : disk_->catalogue()) state_->add(*this, std::move(record));
  state_->notes = disk_->notes();
}

Store::~Store() = default;

std::unique_ptr<Backing> Store::backing_on(const Disk& disk, RelationRecord record) const {
  return std::make_unique<Backing>(
      std::make_shared<CommittedRows>(disk, state_->ids, guard_, spill(), std::move(record)), spill());
}

void Store::make_room() {
  if (spill_ && guard_.attempt() == 0 && spill_->take_pressure()) make_room(spill_->room());
}

void Store::make_room(std::uint64_t weight) {
  std::vector<std::pair<std::uint64_t, Relation*>> held;
  std::uint64_t total = 0;
  for (Relation* relation : state_->relations) total += held.emplace_back(relation->resident_weight(), relation).first;
  if (total <= weight) return;
  std::ranges::stable_sort(held, std::greater(), [](const auto& entry) { return entry.first; });
  for (const auto& [before, relation] : held) {
    if (total <= weight) break;
    relation->evict();
    total -= before - std::min(before, relation->resident_weight());
  }
  if (forced_room == 0) trim_memory();
}

void Store::let_go(Relation& relation) {
  for (Level& level : state_->levels) {
    if (const auto found = level.by_relation.find(&relation); found != level.by_relation.end())
      found->second->on_replace();
  }
}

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

// Rows that are packed densely in one order would have to be sorted one by one for another.
bool Store::can_reorder(const Relation& relation) const {
  return !relation.is_large() || relation.size() * row_weight(relation.width()) <= 8 * relation.weight();
}

void Store::keep_order(Relation& relation, const Order& order) {
  if (!relation.backing_ || !can_reorder(relation)) return;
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
    Changes* changes = level.changes.emplace_back(std::make_unique<Changes>(relation)).get();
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
  if (state_->levels.size() == 1) drop_spilled_rows();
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

// Otherwise the commit holds all its pages in memory, and each changed row may rewrite one.
bool Store::is_streamed(const Changes& changes) const {
  constexpr std::uint64_t kPageBytes = 1024;
  const Relation& relation = changes.relation();
  if (!spill_ || relation.empty()) return false;
  if (changes.is_wholesale() || (relation.is_large() && state_->new_orders.contains(&relation))) return true;
  const std::uint64_t changed = changes.added().size() + changes.removed().size();
  if (relation.is_large()) return changed * kPageBytes > spill_->piece();
  // A tree is built from a sorted copy of the rows.
  return changed * row_weight(relation.width()) > spill_->room() / 2 && relation.weight() > spill_->room() / 2;
}

RelationCommit Store::describe(const Changes& changes) {
  Relation& relation = changes.relation();
  RelationCommit commit{relation.backing_->record()};
  commit.record.size = relation.size();
  commit.record.orders = orders(relation);
  if (relation.empty() && changes.is_wholesale()) return {commit.record, nullptr, nullptr, &relation.table()};
  if (is_streamed(changes)) {
    if (!can_reorder(relation)) commit.record.orders.resize(1);
    commit.record.sharing = sharing_of(relation);
    commit.stream = [this, rows = relation.snapshot()](const Order& order) {
      return permuted(rows->cells(), order, *spill_);
    };
    return commit;
  }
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
    for (RelationCommit& change : commit.relations) translate(change, state_->ids, spill(), copies);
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
    make_room();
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
    for (RelationCommit& written : commit.relations) find(written.record.key)->set_committed(std::move(written.record));
    drop_spilled_rows();
  }
  start_transaction();
}

// The relations have the rows of the last commit.
void Store::drop_spilled_rows() {
  for (const auto& changes : state_->levels.front().changes) {
    Relation& relation = changes->relation();
    if (relation.backing_ && relation.backing_->is_spilled()) relation.set_committed(relation.backing_->record());
  }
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
    backings.push_back(backing_on(*disk, std::move(record)));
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
  changed.set_committed(std::move(record));
}

}  // namespace associon::storage
