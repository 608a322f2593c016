#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>
#include <absl/functional/function_ref.h>

#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "matcher/form/function.hpp"
#include "matcher/request.hpp"
#include "matcher/settings.hpp"
#include "storage/set/set_builder.hpp"
#include "storage/store.hpp"

namespace associon::matcher {

using storage::Bits;
using storage::Relation;
using storage::RelationKey;
using storage::Row;
using storage::Table;

class Output;
struct Clause;

// The searches that a partial relation could not answer. Plans only read, so they note these and drop the binding;
// the rows are fetched afterwards and the plan runs again.
class Misses {
 public:
  void note(Relation& relation, const Bits& columns, const Id* values);
  std::uint64_t count() const { return count_; }  // only grows
  void fetch();
  bool empty() const { return wanted_.empty(); }
  void clear() { wanted_.clear(); }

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

  Relation& stored(Id name, std::uint32_t arity) { return relation({name, arity}); }
  // The relation that reads see. It is up to date only after Rules::refresh.
  Relation& visible(Id name, std::uint32_t arity);
  // Null if it has not been made.
  Relation* find_visible(Id name, std::uint32_t arity) const;
  // Those of every length with this name, or of every name that is not hidden.
  std::vector<Relation*> visible_named(Id name) const;
  std::vector<Relation*> all_visible() const;
  bool is_visible(const Relation& relation) const;

  // A name that nothing else has. Its relations are scratch: they are in no listing, and are neither stored nor
  // rolled back. They live until the name is released.
  Id reserve_name(std::string_view stem);
  // So that this context, too, takes no scratch name of the other's for one of the store's.
  void reserve_names_of(const Context& other);
  void release_name(Id name) { scratch_.erase(name); }
  bool is_scratch(const Relation& relation) const { return scratch_.contains(relation.key().name); }

  // Runs `attempt`, which may only read, until it meets no row that has yet to be fetched. A Failure becomes an Error.
  void complete(absl::FunctionRef<void()> attempt);
  // The same, but stops and returns false in place of fetching more than fits in memory.
  bool complete_if_it_fits(absl::FunctionRef<void()> attempt);
  // As Spill::attempt. Without a spill the work has to fit.
  bool attempt(absl::FunctionRef<void()> work);
  // Relations stay as they are for the length of an epoch.
  std::uint64_t epoch() const { return epoch_; }
  std::size_t worker_count() const { return workers_.size(); }
  Worker& worker(unsigned number) { return *workers_[number]; }

  std::shared_ptr<Tally> tally_of(const Query& query);
  StatementStats& stats(const std::shared_ptr<Tally>& tally);
  std::vector<StatementStats> take_stats();
  // Enforces the round limit and the guard, and reports progress.
  void end_round(const Query& statement, std::uint64_t round, std::uint64_t changes) const;

  // From any thread. Each place draws one warning until the next take_stats(), which is given when complete() ends.
  void warn_once(std::string_view message, Place place);

  storage::Store& store;
  Settings settings;
  absl::flat_hash_set<std::pair<Id, std::uint32_t>> derived;  // the names and arities that have rules
  // Set while a stratum is kept up: the present value of an aggregate, for the groups whose totals are kept.
  std::function<std::optional<Scalar>(const Body& body, const Id* bindings)> recall;
  // What a Match does when its inputs do not fit in memory.
  std::uint64_t (*match_in_pieces)(Context&, const Clause&, const std::vector<Operand>& row, Output&) = nullptr;
  // While a partition is solved: a relation, and the part of it that terms get in its place. That may have one too.
  std::vector<std::pair<const Relation*, Relation*>> stand_ins;

 private:
  struct Warning {
    std::string message;
    Place place;
  };

  bool complete(absl::FunctionRef<void()> attempt, absl::FunctionRef<bool()> fetch);
  void fetch_misses();
  Relation& relation(const RelationKey& key);
  Relation* find(const RelationKey& key) const;
  RelationKey visible_key(Id name, std::uint32_t arity) const;

  absl::flat_hash_map<Id, std::vector<std::unique_ptr<Relation>>> scratch_;
  std::mutex warning_;
  std::vector<Warning> warnings_;
  std::size_t warnings_given_ = 0;
  std::uint64_t epoch_ = 0;
  std::vector<std::unique_ptr<Worker>> workers_;
  absl::flat_hash_map<std::string, std::shared_ptr<Tally>> tallies_;
  std::vector<std::shared_ptr<Tally>> listed_;
};

// `name/arity` where the name alone would be ambiguous.
std::string name_of(const Context& context, const Relation& relation);

}  // namespace associon::matcher
