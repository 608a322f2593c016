#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "storage/disk/disk.hpp"
#include "storage/relation/relation.hpp"
#include "storage/support/guard.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::storage {

// The dictionary, the relations and the notes of a database, with a transaction that is always open.
class Store final : public Journal {
 public:
  // Without a disk nothing outlasts the store.
  Store(std::unique_ptr<Disk> disk, const Guard& guard);
  ~Store();

  Dictionary& dictionary() { return dictionary_; }
  Disk* disk() const { return disk_.get(); }
  // Gives a store that has no disk an empty one, and writes to it what is committed. No savepoint is open.
  void attach(std::unique_ptr<Disk> disk);
  // The values of the dictionary that the disk lacks. They take memory as long as the store lives.
  std::uint64_t unsaved_values() const;
  // The store may then only be destroyed.
  std::unique_ptr<Disk> release_disk() { return std::move(disk_); }
  const Guard& guard() const { return guard_; }

  // Null if there is no folder to spill to.
  Spill* spill() const { return spill_.get(); }
  // If memory has run short, evicts the heaviest relations until the rest is within the budget. No plan may be running,
  // and no reference to a table may be held.
  void make_room();
  // The same at once, down to this weight.
  void make_room(std::uint64_t weight);

  // Relations are made empty when first asked for, and live as long as the store.
  Relation& relation(const RelationKey& key);
  Relation* find(const RelationKey& key) const;
  const std::vector<Relation*>& relations() const;  // oldest first
  const std::vector<Relation*>& relations_named(Id name) const;
  // From the next commit on, the disk also keeps the relation in this order.
  void keep_order(Relation& relation, const Order& order);
  std::vector<Order> orders(const Relation& relation) const;

  const Notes& notes() const;
  void set_note(const std::string& key, std::optional<std::string> text);

  // Savepoints nest. rollback() undoes all since the newest and removes it; with none it undoes the transaction.
  void savepoint();
  void release();
  void rollback();
  // The net change of the transaction, relation by relation.
  void for_each_change(absl::FunctionRef<void(const Changes&)> visit) const;
  // Ends all savepoints. If it throws, the transaction is as it was.
  void commit();

  // Moves a reader's store to the latest commit and keeps what it has read. Observers hear of the changes.
  // No savepoint is open. If it throws, the store may only be destroyed.
  enum class Caught : std::uint8_t { Rows, RowsAndNotes, Nothing };  // Nothing: it takes a new store
  Caught catch_up();

 private:
  struct State;
  void journal(Relation& relation) override;
  const Changes* uncommitted(const Relation& relation) const override;
  void let_go(Relation& relation) override;
  std::unique_ptr<Backing> backing_on(const Disk& disk, RelationRecord record) const;
  bool can_reorder(const Relation& relation) const;
  bool is_streamed(const Changes& changes) const;
  RelationCommit describe(const Changes& changes);
  void write(Commit commit);
  void write_anew(Commit& commit);
  void apply(const News::Change& change);
  void drop_spilled_rows();
  void start_transaction();

  const Guard& guard_;
  std::unique_ptr<Disk> disk_;
  std::unique_ptr<Spill> spill_;
  Dictionary dictionary_;
  std::unique_ptr<State> state_;
};

}  // namespace associon::storage
