#pragma once

#include <cstdint>
#include <memory>

#include "storage/table/table.hpp"

// Those who follow the changes of a relation.
namespace associon::storage {

class Relation;
class RowSet;

// Hears of each change to a relation, while it lives. Only rows that really come or go are reported, before they do.
class Observer {
 public:
  explicit Observer(Relation& relation);
  Observer(const Observer&) = delete;
  Observer& operator=(const Observer&) = delete;
  virtual ~Observer();

  Relation& relation() const { return relation_; }
  virtual void on_insert(const Table& rows) = 0;
  virtual void on_erase(const Table& rows) = 0;

  // Whether it can do with on_replace() for a change that does not fit in memory. Otherwise it keeps the relation
  // there.
  virtual bool follows_wholesale() const { return false; }
  // Whether on_replace() would take a snapshot.
  virtual bool needs_rows_before() const { return false; }
  // Any rows may be about to come or go.
  virtual void on_replace() {}

 private:
  Relation& relation_;
};

// Something computed from the rows of a relation and kept with it, such as an index, so that all plans can share it.
// It hears of changes before they happen, and is dropped once that has cost as much as making it again.
class Attachment {
 public:
  Attachment() = default;
  Attachment(const Attachment&) = delete;
  Attachment& operator=(const Attachment&) = delete;
  virtual ~Attachment() = default;

  virtual void on_insert(const Table& rows) = 0;
  virtual void on_erase(const Table& rows) = 0;
};

// The net change to a relation since this was made or last reset.
class Changes final : public Observer {
 public:
  explicit Changes(Relation& relation);

  // A relation that was empty is its own change, so nothing is copied for it.
  bool was_empty() const { return was_empty_; }
  std::uint64_t size_before() const;
  bool empty() const;
  // Whether the change is not in memory, so that added() and removed() would have to read it, and it may not fit.
  bool is_wholesale() const;
  const Table& added() const;
  const Table& removed() const;
  void reset();
  // Puts the relation back as it was. It reads nothing from the disk, so a tripped Guard cannot stop it.
  void undo();

  void on_insert(const Table& rows) override;
  void on_erase(const Table& rows) override;
  bool follows_wholesale() const override { return true; }
  bool needs_rows_before() const override { return !was_empty_ && !before_; }
  void on_replace() override;

 private:
  void compare() const;

  bool was_empty_;
  mutable Table added_;
  mutable Table removed_;
  // In place of those two: all the rows that the relation had. They can be read until the next commit.
  mutable std::shared_ptr<const RowSet> before_;
};

// The transaction that a relation belongs to.
class Journal {
 public:
  // Called before the first change to the relation in each epoch.
  virtual void journal(Relation& relation) = 0;
  // Null if it has not changed since the last commit.
  virtual const Changes* uncommitted(const Relation& relation) const = 0;
  // Called once the relation is spilled, so that the copies of its changes leave memory too.
  virtual void let_go(Relation& relation) = 0;
  std::uint64_t epoch() const { return epoch_; }

  // Changes whenever a relation has become partial again.
  std::uint64_t evictions() const { return evictions_; }
  void count_eviction() { ++evictions_; }

 protected:
  ~Journal() = default;

  std::uint64_t epoch_ = 1;  // changes with the set of savepoints
  std::uint64_t evictions_ = 0;
};

}  // namespace associon::storage
