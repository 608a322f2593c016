#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>
#include <absl/functional/function_ref.h>

#include <memory>

#include <string>
#include <vector>

#include "matcher/engine.hpp"
#include "storage/set/set_builder.hpp"

namespace associon::matcher {

using storage::Bits;
using storage::Relation;
using storage::RelationKey;
using storage::Row;
using storage::Table;

// The searches that a partial relation could not answer. Plans only read, so they note these and drop the binding;
// the rows are fetched afterwards and the plan runs again.
class Misses {
 public:
  void note(Relation& relation, const Bits& columns, const Id* values);
  std::uint64_t count() const { return count_; }  // only grows
  // False if there was nothing to fetch.
  bool fetch();

 private:
  struct Wanted {
    Relation* relation;
    Bits columns;
    Table values;
  };
  std::vector<Wanted> wanted_;
  std::uint64_t count_ = 0;
};

struct Tally {
  StatementStats stats;
  bool listed = false;
};

// What all parts of the matcher share.
class Context {
 public:
  struct alignas(64) Worker {
    storage::SetBuilder builder;
    Misses misses;
  };

  Context(storage::Store& database, Settings chosen) : store(database), settings(std::move(chosen)) {}

  storage::Dictionary& dictionary() const { return store.dictionary(); }
  const storage::Guard& guard() const { return store.guard(); }

  Relation& stored(Id name, std::uint32_t arity) { return store.relation({name, arity}); }
  // The relation that reads see. It is up to date only after Rules::refresh.
  Relation& visible(Id name, std::uint32_t arity);
  // Those of every length with this name, or of every name that is not hidden.
  std::vector<Relation*> visible_named(Id name) const;
  std::vector<Relation*> all_visible() const;
  bool is_visible(const Relation& relation) const;

  // Runs `attempt`, which may only read, until it meets no row that has yet to be fetched. A Failure becomes an Error.
  void complete(absl::FunctionRef<void()> attempt);
  // Relations stay as they are for the length of an epoch.
  std::uint64_t epoch() const { return epoch_; }
  std::size_t worker_count() const { return workers_.size(); }
  Worker& worker(unsigned number) { return *workers_[number]; }

  std::shared_ptr<Tally> tally_of(const Query& query);
  StatementStats& stats(const std::shared_ptr<Tally>& tally);
  std::vector<StatementStats> take_stats();
  // Enforces the round limit and the guard, and reports progress.
  void end_round(const Query& statement, std::uint64_t round, std::uint64_t changes) const;

  storage::Store& store;
  Settings settings;
  absl::flat_hash_set<std::pair<Id, std::uint32_t>> derived;  // the names and arities that have rules

 private:
  std::uint64_t epoch_ = 0;
  std::vector<std::unique_ptr<Worker>> workers_;
  absl::flat_hash_map<std::string, std::shared_ptr<Tally>> tallies_;
  std::vector<std::shared_ptr<Tally>> listed_;
};

// `name/arity` where the name alone would be ambiguous.
std::string name_of(const Context& context, const Relation& relation);

}  // namespace associon::matcher
