#include "matcher/rules/pruning.hpp"

#include <algorithm>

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
    storage::sort_rows(context_.dictionary(), rows.width(), offered);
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

// Takes out the rows that a round's rows subsume, or that are among them and subsumed.
class Subsumer {
 public:
  Subsumer(Context& context, std::span<const Derivation> subsumptions)
      : context_(context), subsumptions_(subsumptions) {}

  void review(Relation& target, Relation& added) {
    std::unique_ptr<Head>& head = heads_[&target];
    if (!head) head = make_head(target);
    head->added.replace(added.table().copy(added.table().set_column()));
    for (const auto& match : head->matches) match->run();
    Table rows = head->subsumed.take();
    target.erase(rows);
    added.erase(rows);
  }

 private:
  struct Head {
    explicit Head(std::uint32_t width) : added(width), subsumed(width) {}
    Relation added;
    Output subsumed;
    std::vector<std::unique_ptr<Match>> matches;
  };

  std::unique_ptr<Head> make_head(Relation& target) {
    auto head = std::make_unique<Head>(target.width());
    for (const Derivation& subsumption : subsumptions_) {
      for (const Read& read :
           subsumption.target == &target ? reads_of(context_, subsumption.clause) : std::vector<Read>()) {
        if (read.relation != &target) continue;
        head->matches.push_back(std::make_unique<Match>(context_, routed(subsumption.clause, read, head->added, true),
                                                        subsumption.row, head->subsumed, 8));
      }
    }
    return head;
  }

  Context& context_;
  std::span<const Derivation> subsumptions_;
  absl::flat_hash_map<const Relation*, std::unique_ptr<Head>> heads_;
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
    hooks.review = [subsumer = std::make_shared<Subsumer>(context, subsumptions)](Relation& target, Relation& added) {
      subsumer->review(target, added);
    };
  }
  return hooks;
}

}  // namespace associon::matcher
