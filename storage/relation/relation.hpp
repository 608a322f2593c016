#pragma once

#include <absl/functional/function_ref.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "storage/relation/observer.hpp"
#include "storage/table/record.hpp"
#include "storage/table/table.hpp"

namespace associon::storage {

class Backing;
class Sample;
class Spill;
class Store;

// The associons of one name and length, or a scratch set of rows. It keeps them in one Table for each set column that
// a plan has asked for. A relation of a stored database is *partial* until something needs all of it, and again once it
// is evicted: its tables then hold only what has been fetched or added. Only the const functions and those for plans
// may run on several threads.
class Relation {
 public:
  explicit Relation(std::uint32_t width);
  // Of no store: nothing journals or keeps it.
  explicit Relation(const RelationKey& key) : Relation(key.width()) { key_ = key; }
  Relation(const RelationKey& key, Journal& journal, std::unique_ptr<Backing> backing);
  // A scratch relation that is partial.
  Relation(std::shared_ptr<const RowSet> rows, Spill& spill);
  Relation(const Relation&) = delete;
  Relation& operator=(const Relation&) = delete;
  ~Relation();

  const RelationKey& key() const { return key_; }
  std::uint32_t width() const { return key_.width(); }
  std::uint64_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

  // These fetch what they need. `values` has an id for each of `columns`, in column order. `visit` must not change or
  // fetch from the relation.
  bool contains(Row row);
  void for_each(const Bits& columns, Row values, absl::FunctionRef<void(Row)> visit);
  const Table& whole();
  void keep_present(Table& rows);
  void keep_absent(Table& rows);

  // The bulk forms reduce `rows` to those that really came or went.
  bool insert(Row row);
  bool erase(Row row);
  void insert(Table& rows);
  void erase(Table& rows);
  void absorb(Table&& rows);   // as insert, but may take the rows in place of copying them
  void replace(Table&& rows);  // observers hear of the difference only
  void clear();
  void keep_only_table(std::uint32_t set_column);
  void adopt_table(Table&& rows);  // which has just the rows of the relation
  // Empties a relation that nothing observes, and returns its tables.
  std::vector<Table> take();
  // As insert (or, with `take`, absorb) for rows that the tables are known to lack, as after a plan has checked them.
  void insert_absent(Table& rows, bool take);
  // The same for different relations, whose tables are filled side by side.
  struct Insertion {
    Relation* relation;
    Table* rows;
    bool take;
    std::vector<Table>* versions = nullptr;  // gets the rows in other set columns, if such tables were made on the way
  };
  static void insert_absent(std::span<const Insertion> insertions);
  // The same for rows that come in a table for each of several set columns, which it takes. It is not partial.
  void insert_absent(std::span<Table> versions);
  // Calls `fill` with the relation empty and unobserved, and then makes the difference one change.
  void refill(absl::FunctionRef<void()> fill);

  // For plans. These never fetch. A table that goes unused while the relation changes much is dropped.
  const Table& table() const { return holder_->indexes_.front().table; }
  const Table& table(std::uint32_t set_column);

  const Table* find_table(std::uint32_t set_column) const;
  // The attachment of this name, which `make` provides if there is none. It lasts until the relation, which must not be
  // partial, next changes.
  Attachment& attachment(const std::string& name, absl::FunctionRef<std::unique_ptr<Attachment>()> make);
  bool has_attachment(const std::string& name) const;
  // An estimate of how many rows agree with a typical row in `columns`.
  double sharing(const Bits& columns);
  // Likewise, of how many have these values there.
  double rows_with(const Bits& columns, Row values);
  // Likewise, of how many distinct values there are in `columns`.
  double distinct(const Bits& columns);

  bool partial() const { return partial_; }
  // Whether the disk can be searched by some of these columns.
  bool can_fetch(const Bits& columns) const;
  // Whether the tables of a partial relation hold all rows with these values.
  bool has_fetched(const Bits& columns, const Id* values) const;
  // Makes has_fetched true for each of `values`, laid end to end.
  void fetch(const Bits& columns, Row values);
  // Fetches the rows that differ from one of `rows` in the last column at most.
  void fetch_keys_of(const Table& rows);
  // Fetches enough to tell which of `rows` are present.
  void fetch_rows(const Table& rows);

  // Beyond memory. All but the first two need a spill.
  Spill* spill() const;
  // Whether it is partial, and too heavy for the budget. Any columns can then be fetched by, if need be in a scan.
  bool is_large() const;
  // Of all its rows, and of what is in memory.
  std::uint64_t weight() const;
  std::uint64_t resident_weight() const;
  // Its present rows. They can be read until the next commit.
  std::shared_ptr<const RowSet> snapshot();
  // These write the relation anew in the spill file. No plan may be running.
  void absorb(const std::shared_ptr<const RowSet>& rows);
  void erase(const RowSet& rows);
  void replace(const std::shared_ptr<const RowSet>& rows);
  // Makes it partial with nothing fetched, unless an observer keeps it in memory. A large change goes to the spill
  // file.
  void evict();
  // Only drops what a partial relation has fetched.
  void forget_fetched();

 private:
  friend class Changes;
  friend class Observer;
  friend class Store;
  struct Index {
    Table table;
    std::atomic<std::uint64_t> upkeep = 0;  // rows changed since it was last asked for
  };

  struct Attached {
    std::string name;
    std::unique_ptr<Attachment> attachment;
    std::atomic<std::uint64_t> upkeep = 0;
  };

  Sample& sample();
  Index* find_index(std::uint32_t set_column) const;
  const Table& table_like(Table& rows);
  void own_tables();
  void set_tables(Table&& rows);
  void before_change(std::uint64_t rows);
  void announce(const Table& rows);
  void add(Table& rows, bool take);
  static void add(std::span<const Insertion> insertions);
  void remove(const Table& rows);
  std::uint64_t table_weight() const;
  const Changes* overlay() const;
  bool can_leave_memory() const;
  void start_from(std::shared_ptr<const RowSet> rows);
  void drop_tables(Table&& kept);
  void set_committed(RelationRecord record);

  RelationKey key_;
  Journal* journal_ = nullptr;
  std::unique_ptr<Backing> backing_;
  bool partial_ = false;
  // Readers share the tables of a relation that they have read whole, until it changes.
  std::shared_ptr<Relation> shared_;
  Relation* holder_ = this;          // of the tables: this or shared_
  std::uint64_t journal_epoch_ = 0;  // the store's epoch when it last heard of a change here
  std::uint64_t size_ = 0;

  Chain<Index> indexes_;  // never empty
  Chain<Attached> attached_;
  std::vector<Observer*> observers_;
  std::unique_ptr<Sample> sample_;
  std::atomic<std::uint64_t> sampled_size_ = 0;  // 0: there is no sample
  std::mutex growing_;                           // held by a reader that adds a table or an observer
  std::mutex sampling_;
  mutable std::uint64_t weight_ = 0;  // of the first table, when it had this many rows
  mutable std::uint64_t weighed_size_ = 0;
  std::unique_ptr<Changes> since_spill_;  // if the backing's base is spilled
};

}  // namespace associon::storage
