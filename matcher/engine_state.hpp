#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "matcher/maintain/rules.hpp"
#include "matcher/schedule/closure.hpp"
#include "matcher/views/deferral.hpp"
#include "matcher/views/standing_demand.hpp"

namespace associon::matcher {

// The definitions of an engine, and what puts them into effect.
struct Engine::State {
  using Definitions = std::vector<std::shared_ptr<const Definition>>;
  // What a rollback returns to.
  struct Snapshot {
    std::shared_ptr<const Definitions> definitions;
    Rules::Stale stale;
  };

  State(storage::Store& store, Settings settings);

  // Definitions take effect when they are first needed, so that a script of many rules is stratified once.
  void settle();
  // The same, before work that may write.
  void wake();
  void refresh_all();
  // Whether it reads a view, or a relation whose rules are deferred.
  bool may_read_on_demand(const Query& query);
  // Stops listening to changes; and takes up the definitions of a snapshot, with all else as derived and satisfied.
  void detach();
  void attach(const Snapshot& snapshot);

  Definitions& edit_definitions();
  void index_definitions();
  // Calls `run` with the statements rewritten to read no view, and their helpers kept up meanwhile.
  void with_views(std::span<const Statement> statements, absl::FunctionRef<void(std::span<const Statement>)> run);
  // Likewise, and with the warnings of removals that leave an associon derived.
  void write(std::span<const Statement> statements, absl::FunctionRef<void(std::span<const Statement>)> run);

  Context context;
  std::shared_ptr<Definitions> definitions = std::make_shared<Definitions>();  // copied on writing
  absl::flat_hash_map<std::string, std::size_t> positions;
  absl::flat_hash_set<Id> written;
  bool redefined = false;
  bool has_sentence_work = false;
  std::vector<Snapshot> snapshots;
  std::optional<Id> clock;
  std::chrono::system_clock::time_point transaction_began = std::chrono::system_clock::now();

  ViewBook views{context};
  std::vector<std::unique_ptr<Relation>> shown;  // views, for visible()
  // The first is that of the definitions, if any reads a view. Each outlives the strata and members that read it.
  std::vector<std::unique_ptr<StandingDemand>> demands;
  // Helpers are not stored, so after an open or a rollback they wait for the first write. Until then, what the
  // definitions that read views have derived is right as it is.
  bool dormant = false;
  Definitions deriving;  // as `rules` has them
  Definitions reacting;  // keeps the members' statements alive

  Rules rules{context};
  Deferral deferral{context, views, rules};
  Refresh refresh = [this](Relation& relation) {
    cover_new_relations();
    rules.refresh(relation);
  };
  SourcesOf sources_of = [this](Relation& relation) {
    cover_new_relations();
    return rules.sources_of(relation);
  };
  Rounds triggers{context, refresh};
  Rounds constraints{context, refresh};

 private:
  void apply_definitions(const Rules::Stale* stale);
  void cover_new_relations();
  void set_clock();
};

bool is_constraint(const Definition& definition);
// Whether it has something to do at the end of a sentence.
bool reacts(const Definition& definition);

}  // namespace associon::matcher
