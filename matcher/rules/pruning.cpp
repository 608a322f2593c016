#include "matcher/rules/pruning.hpp"

#include <algorithm>
#include <deque>
#include <map>

#include "storage/value/text.hpp"

namespace associon::matcher {
namespace {

// Of the rows that a round offers, in order, keeps each that agrees with no row so far in any domain.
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

  bool admit(Relation& target, Table& rows) {
    const auto found = domains_.find(&target);
    if (found == domains_.end()) return true;
    std::vector<Id> offered = rows.rows();
    storage::sort_rows(context_.dictionary(), rows.width(), offered, context_.guard());
    rows.clear();
    for (Row rest = offered; !rest.empty(); rest = rest.subspan(rows.width())) {
      const Row row = rest.first(rows.width());
      if (std::ranges::any_of(found->second,
                              [&](const Domain& domain) { return domain.taken.contains(domain.project(row)); }))
        continue;
      for (Domain& domain : found->second) domain.taken.insert(domain.project(row));
      rows.insert(row);
    }
    return true;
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

}  // namespace

Fixpoint::Hooks pruning_hooks(Context& context, std::span<const ChoiceDomain* const> choices,
                              std::span<const Derivation> subsumptions) {
  Fixpoint::Hooks hooks;
  if (!choices.empty()) {
    hooks.admit = [chooser = std::make_shared<Chooser>(context, choices)](Relation& target, Table& rows) {
      return chooser->admit(target, rows);
    };
  }
  if (!subsumptions.empty()) {
    hooks.review = [subsumer = std::make_shared<Subsumer>(context, subsumptions)](const Subsumer::Added& added) {
      subsumer->review(added);
    };
  }
  return hooks;
}

}  // namespace associon::matcher
