#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <memory>
#include <span>
#include <vector>

#include "matcher/maintain/stratum.hpp"

namespace associon::matcher {

// The derived relations of a database. Changes only mark strata; a stratum is brought up to date when it is read.
class Rules {
 public:
  using Definitions = std::span<const std::shared_ptr<const Definition>>;
  using Stale = absl::flat_hash_set<const Relation*>;

  explicit Rules(Context& context) : context_(context) {}

  // Takes these rules and programs in place of the present ones. Strata that stay the same keep their rows.
  void redefine(Definitions definitions);
  // Takes them as derived already, except for the `stale` relations.
  void restore(Definitions definitions, const Stale& stale);
  // Stops listening to changes, before they are undone.
  void forget();
  // Whether a rule has to cover a relation that has been made since; redefine() then makes it do so.
  bool outdated();
  Stale stale() const;
  void make_stale();

  void refresh(Relation& relation);
  // Without `all`, the relations of a Soufflé program wait until they are first read.
  void refresh_all(bool all);
  // Derives the `wanted` relations in this order, for rules that are never kept up and of no more use afterwards. It
  // calls `done_with` for each relation on the way as soon as no stratum that is still to come reads it.
  void derive_once(std::span<Relation* const> wanted, absl::FunctionRef<void(Relation&)> done_with);
  // Reviews the disk orders of the strata that are new, or whose relations have doubled.
  void keep_orders();

  std::vector<Relation*> sources_of(Relation& relation) const;
  // The definition that derives this row, if any does.
  const Definition* deriver(Relation& relation, Row row);

 private:
  using AfterBatch = std::function<void(std::span<Stratum* const>)>;

  void rebuild(Definitions definitions, const Stale* stale);
  void name_heads(Definitions definitions);
  void suspect(Stratum& stratum);
  std::vector<Stratum*> due_for(std::vector<Stratum*> wanted) const;
  void update(Stratum& stratum, const AfterBatch& after_each = {});

  Context& context_;
  std::vector<std::shared_ptr<const Source>> sources_;
  std::vector<std::unique_ptr<Stratum>> strata_;  // each after those that it reads
  absl::flat_hash_map<const Relation*, Stratum*> by_head_;
  std::vector<Stratum*> suspects_;                  // and some that were
  absl::flat_hash_set<const Relation*> rederived_;  // heads whose orders await review
  bool updating_ = false;
  std::size_t relations_seen_ = 0;
};

}  // namespace associon::matcher
