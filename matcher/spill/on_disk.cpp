#include "matcher/spill/on_disk.hpp"

#include <algorithm>

#include "matcher/delta/stopwatch.hpp"
#include "matcher/recursion/delegate.hpp"
#include "matcher/recursion/fixpoint.hpp"
#include "matcher/spill/key_by_key.hpp"
#include "matcher/spill/partitions.hpp"
#include "matcher/spill/pieces.hpp"

namespace associon::matcher {
namespace {

std::vector<Relation*> targets_in(std::span<const Derivation> derivations) {
  std::vector<Relation*> targets;
  absl::flat_hash_set<const Relation*> seen;
  for (const Derivation& derivation : derivations) {
    if (seen.insert(derivation.target).second) targets.push_back(derivation.target);
  }
  return targets;
}

class DiskRounds {
 public:
  DiskRounds(Context& context, std::span<const Derivation> derivations)
      : context_(context),
        spill_(*context.store.spill()),
        derivations_(derivations),
        targets_(targets_in(derivations)) {
    for (const Derivation& derivation : derivations) {
      for (const Read& read : reads_of(context, derivation.clause)) {
        if (read.monotone && std::ranges::count(targets_, read.relation) != 0) added_.try_emplace(read.relation);
      }
    }
  }

  void run() {
    for (std::uint64_t round = 1; run_round(round == 1); ++round) {
      context_.end_round(*derivations_.back().clause.query, round, stored_);
      if (added_.empty()) return;
    }
  }

 private:
  // False if it adds nothing. All derivations see the same state.
  bool run_round(bool is_first) {
    std::vector<storage::Collected> found;
    for (Relation* target : targets_) {
      storage::Collector rows(target->width(), spill_, spill_.piece() / targets_.size());
      for (const Derivation& derivation : derivations_) {
        if (derivation.target != target) continue;
        Stopwatch(context_, derivation.tally, derivation.clause.query->place).run([&] {
          for (const Clause& clause : is_first ? std::vector{derivation.clause} : delta_clauses(derivation.clause))
            solve_in_pieces(context_, clause, derivation.row, [&](Table&& piece) { rows.add(std::move(piece)); });
        });
      }
      found.push_back(rows.take());
    }
    const std::uint64_t before = stored_;
    for (std::size_t i = 0; i < targets_.size(); ++i) store(*targets_[i], std::move(found[i]));
    context_.store.make_room();
    return stored_ != before;
  }

  std::vector<Clause> delta_clauses(const Clause& clause) const {
    std::vector<Clause> deltas;
    for (const Read& read : reads_of(context_, clause)) {
      const auto added = added_.find(read.relation);
      if (!read.monotone || added == added_.end() || added->second->empty()) continue;
      if (!read.slot) return {clause};
      deltas.emplace_back(clause).slots[*read.slot].relation = added->second.get();
    }
    return deltas;
  }

  void store(Relation& target, storage::Collected rows) {
    const std::uint64_t before = target.size();
    if (const auto added = added_.find(&target); added != added_.end()) {
      rows.keep_absent(target);
      added->second = relation_of({rows.table.copy(), rows.spilled}, spill_);
    }
    rows.add_to(target);
    stored_ += target.size() - before;
    const auto& tally = std::ranges::find(derivations_, &target, &Derivation::target)->tally;
    if (!tally || target.size() == before) return;
    context_.stats(tally).created += target.size() - before;
    ++tally->stats.rounds;
  }

  Context& context_;
  storage::Spill& spill_;
  std::span<const Derivation> derivations_;
  std::vector<Relation*> targets_;
  absl::flat_hash_map<const Relation*, std::unique_ptr<Relation>>
      added_;  // by the last round, to targets that are read
  std::uint64_t stored_ = 0;
};

// Of the derivations, the steps read a target and the bases do not.
void run_recursion(Context& context, std::span<const Derivation> bases, std::span<Derivation> steps,
                   std::span<Relation* const> targets, bool makes_transitive) {
  context.store.make_room(context.store.spill()->piece());
  if (!bases.empty()) DiskRounds(context, bases).run();

  // Joining paths with the first rows gives the same as joining them with one another, and carries the first column.
  std::optional<Relation> edges;
  if (makes_transitive) {
    edges.emplace(targets.front()->snapshot(), *context.store.spill());
    for (Derivation& step : steps) step.clause.slots[step.clause.slots[0].columns[0] == step.row[0]].relation = &*edges;
  }
  const auto size = [&] {
    std::uint64_t rows = 0;
    for (const Relation* target : targets) rows += target->size();
    return rows;
  };
  const std::uint64_t before = size();
  const Derivation& leader = steps.front();
  const bool done = Stopwatch(context, leader.tally, leader.clause.query->place).run([&] {
    return run_key_by_key(context, steps, targets);
  });
  if (leader.tally) leader.tally->stats.created += size() - before;
  if (!done) DiskRounds(context, steps).run();
}

}  // namespace

bool can_run_on_disk(Context& context, std::span<const Derivation> derivations) {
  // Other processes could not be called back from an attempt.
  if (context.store.spill() == nullptr || delegate != nullptr || derivations.empty()) return false;
  absl::flat_hash_set<const Relation*> targets;
  for (const Derivation& derivation : derivations) {
    if (derivation.best != Best::No || derivation.unites || derivation.target->spill() == nullptr ||
        !is_pure(derivation.clause))
      return false;
    targets.insert(derivation.target);
  }
  // An attempt may end when a round has stored the rows of some targets only, which a `non` could tell.
  return targets.size() == 1 || std::ranges::all_of(derivations, [&](const Derivation& derivation) {
           return std::ranges::all_of(reads_of(context, derivation.clause), [&](const Read& read) {
             return read.monotone || !targets.contains(read.relation);
           });
         });
}

void run_on_disk(Context& context, std::span<const Derivation> derivations) {
  const std::vector<Relation*> targets = targets_in(derivations);
  std::vector<Derivation> bases;
  std::vector<Derivation> steps;
  bool monotone = true;
  for (const Derivation& derivation : derivations) {
    std::vector<Read> own = reads_of(context, derivation.clause);
    std::erase_if(own, [&](const Read& read) { return std::ranges::count(targets, read.relation) == 0; });
    monotone = monotone && std::ranges::all_of(own, &Read::monotone);
    (own.empty() ? bases : steps).push_back(derivation);
  }
  if (!monotone || steps.empty()) return DiskRounds(context, derivations).run();
  try {
    run_recursion(context, bases, steps, targets, only_makes_transitive(context, derivations));
  } catch (storage::Error& error) {
    // It is the recursion that has grown, whichever part of the work meets the limit.
    if (error.fault == storage::Fault::Limit) error.place = steps.front().clause.query->place;
    throw;
  }
}

void run_fixpoint(Context& context, std::span<const Derivation> derivations) {
  context.store.make_room();
  if (!can_run_on_disk(context, derivations)) return Fixpoint(context, derivations).run();
  // The rows that an attempt has added are right. But they would make a far larger graph of a transitive relation.
  Relation& first = *derivations.front().target;
  std::optional<Table> graph;
  const bool fits = context.attempt([&] {
    if (only_makes_transitive(context, derivations)) graph = first.whole().copy();
    Fixpoint(context, derivations).run();
  });
  if (fits) return;
  if (graph) first.replace(storage::spill_rows(*std::exchange(graph, std::nullopt), *context.store.spill()));
  run_on_disk(context, derivations);
}

}  // namespace associon::matcher
