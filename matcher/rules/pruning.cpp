#include "matcher/rules/pruning.hpp"

#include <algorithm>
#include <deque>
#include <map>

#include "matcher/rules/lattice.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

// Of the rows that a round offers, in order, keeps each that agrees with no row so far in any domain. Stored rows are
// all kept.
class Chooser {
 public:
  Chooser(Context& context, std::span<const ChoiceDomain* const> choices) : context_(context) {
    for (const ChoiceDomain* choice : choices) {
      for (const auto& columns : choice->domains) {
        domains_[&context.visible(choice->name, choice->arity)].push_back(
            {columns, Table(static_cast<std::uint32_t>(columns.size()))});
      }
    }
  }

  void admit(Relation& target, Table& rows) {
    const auto found = domains_.find(&target);
    if (found == domains_.end()) return;
    std::vector<Id> offered = rows.rows();
    storage::sort_rows(context_.dictionary(), rows.width(), offered, context_.guard());
    context_.stored(target.key().name, target.key().arity).keep_present(rows);
    const auto take = [&](Row row) {
      for (Domain& domain : found->second) domain.taken.insert(domain.project(row));
    };
    rows.for_each_row(take);
    for (Row rest = offered; !rest.empty(); rest = rest.subspan(rows.width())) {
      const Row row = rest.first(rows.width());
      if (std::ranges::any_of(found->second,
                              [&](const Domain& domain) { return domain.taken.contains(domain.project(row)); }))
        continue;
      take(row);
      rows.insert(row);
    }
  }

 private:
  struct Domain {
    absl::InlinedVector<Id, 8> project(Row row) const {
      absl::InlinedVector<Id, 8> values;
      for (const std::uint32_t column : columns) values.push_back(row[column]);
      return values;
    }

    std::span<const std::uint32_t> columns;
    Table taken;
  };

  Context& context_;
  absl::flat_hash_map<const Relation*, std::vector<Domain>> domains_;
};

// Takes out the rows that are subsumed now that a round has added its own.
class Subsumer {
 public:
  using Added = absl::flat_hash_map<const Relation*, Relation*>;

  Subsumer(Context& context, std::span<const Derivation> subsumptions) {
    for (const Derivation& subsumption : subsumptions) {
      Output& subsumed = subsumed_.try_emplace(subsumption.target, subsumption.target->width()).first->second;
      for (const Read& read : reads_of(context, subsumption.clause)) {
        Route& route = routes_.emplace_back(read.relation);
        route.match.emplace(context, routed(subsumption.clause, read, route.changed, true), subsumption.row, subsumed,
                            8);
      }
    }
  }

  void review(const Added& added) {
    for (Route& route : routes_) {
      const auto found = added.find(route.read);
      if (found == added.end()) continue;
      route.changed.replace(found->second->table().copy());
      route.match->run();
    }
    for (auto& [target, subsumed] : subsumed_) {
      Table rows = subsumed.take();
      target->erase(rows);
      if (const auto found = added.find(target); found != added.end()) found->second->erase(rows);
    }
  }

 private:
  struct Route {
    explicit Route(const Relation* relation) : read(relation), changed(relation->width()) {}
    const Relation* read;
    Relation changed;
    std::optional<Match> match;
  };

  std::map<Relation*, Output> subsumed_;
  std::deque<Route> routes_;
};

// Does all that a stratum's rounds need besides adding rows.
class Pruner {
 public:
  Pruner(Context& context, std::span<const ChoiceDomain* const> choices, std::span<const Derivation> subsumptions)
      : context_(context), choices_(choices), chooser_(context, choices), subsumer_(context, subsumptions) {
    for (const ChoiceDomain* choice : choices) {
      if (choice->rounds != nullptr) *choice->rounds = 0;
      if (!choice->joins.empty())
        lattices_.try_emplace(&context.visible(choice->name, choice->arity), context, *choice);
    }
  }

  void admit(Relation& target, Table& rows) {
    if (full_) rows.clear();
    chooser_.admit(target, rows);
    if (const auto found = lattices_.find(&target); found != lattices_.end()) found->second.merge(rows);
  }

  void review(const Subsumer::Added& added) {
    for (auto& [target, lattice] : lattices_) {
      Table replaced = lattice.take_replaced();
      target->erase(replaced);
    }
    subsumer_.review(added);
    ++rounds_;
    for (const ChoiceDomain* choice : choices_) {
      if (choice->rounds != nullptr) *choice->rounds = rounds_;
      full_ = full_ || (choice->limit && context_.visible(choice->name, choice->arity).size() >= *choice->limit);
    }
  }

 private:
  Context& context_;
  std::span<const ChoiceDomain* const> choices_;
  Chooser chooser_;
  Subsumer subsumer_;
  std::map<Relation*, LatticeRows> lattices_;
  std::uint64_t rounds_ = 0;
  bool full_ = false;  // a relation has reached its limit
};

}  // namespace

Fixpoint::Hooks pruning_hooks(Context& context, std::span<const ChoiceDomain* const> choices,
                              std::span<const Derivation> subsumptions) {
  Fixpoint::Hooks hooks;
  if (choices.empty() && subsumptions.empty()) return hooks;
  const auto pruner = std::make_shared<Pruner>(context, choices, subsumptions);
  if (!choices.empty()) {
    hooks.admit = [pruner](Relation& target, Table& rows) {
      pruner->admit(target, rows);
      return true;
    };
  }
  const auto only_chooses = [](const ChoiceDomain* choice) {
    return choice->joins.empty() && !choice->limit && choice->rounds == nullptr;
  };
  if (!subsumptions.empty() || !std::ranges::all_of(choices, only_chooses)) {
    hooks.review = [pruner](const Subsumer::Added& added) { pruner->review(added); };
  }
  return hooks;
}

}  // namespace associon::matcher
