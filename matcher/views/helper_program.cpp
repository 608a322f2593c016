#include "matcher/views/helper_program.hpp"

#include <algorithm>
#include <functional>

#include "matcher/recursion/best_first.hpp"
#include "matcher/recursion/fixpoint.hpp"

namespace associon::matcher {
namespace {

// Beyond these, a recursion has cost about as much as a Fixpoint takes to plan it.
constexpr std::uint64_t kMostKeptRounds = 64;
constexpr std::uint64_t kMostKeptRows = 2000;

}  // namespace

struct HelperProgram::Component {
  // What a waiting helper would copy.
  struct Waiting {
    const Relation* asked;
    Relation* ready;
    Table rows;
  };

  std::vector<Derivation> derivations;
  std::vector<Derivation> kept;  // as `rounds` has them
  std::vector<Relation*> targets;
  std::optional<SemiNaive> rounds;  // if it is recursive
  std::optional<Output> output;     // if not, and it then has one target
  std::vector<std::unique_ptr<Match>> first_round;
  std::vector<Waiting> waiting;  // the first is to be released first
  bool may_stop_early = false;
};

HelperProgram::HelperProgram(Context& context, const std::deque<Helper>& helpers) : context_(context) {
  const auto target_of = [&](const Helper& helper) {
    const auto [name, arity] = predicate_of(helper.rule.right.front().term);
    return &context.visible(name, arity);
  };
  // A read of all the lengths of a name sees only the relations that have been made.
  std::ranges::for_each(helpers, target_of);
  std::vector<Derivation> derivations;
  for (const Helper& helper : helpers) {
    const Effect& effect = helper.rule.right.front();
    if (helper.waits) waits_[target_of(helper)] = *helper.waits;
    for (Clause& clause : make_clauses(context, helper.rule)) {
      for (const Read& read : reads_of(context, clause)) {
        if (!context.is_scratch(*read.relation) && std::ranges::count(inputs_, read.relation) == 0)
          inputs_.push_back(read.relation);
      }
      derivations.push_back(
          {std::move(clause), target_of(helper), columns_of(effect.term), effect.best, context.tally_of(helper.rule)});
    }
  }
  for (std::vector<Derivation>& recursion : recursions_of(context, std::move(derivations)))
    add_component(std::move(recursion));
}

HelperProgram::~HelperProgram() = default;

void HelperProgram::add_component(std::vector<Derivation> derivations) {
  Component& component = *components_.emplace_back(std::make_unique<Component>());
  component.kept = component.derivations = std::move(derivations);
  for (Derivation& derivation : component.kept) {
    derivation.tally = nullptr;  // timing each of their small rounds would cost as much as running it
    if (std::ranges::count(component.targets, derivation.target) == 0) component.targets.push_back(derivation.target);
  }
  const auto is_own = [&](const Read& read) {
    return read.monotone && std::ranges::count(component.targets, read.relation) > 0;
  };
  std::vector<const Derivation*> exits;
  bool recursive = component.targets.size() > 1;
  for (Derivation& derivation : component.kept) {
    std::vector<Read> reads = reads_of(context_, derivation.clause);
    std::erase_if(reads, std::not_fn(is_own));
    recursive = recursive || !reads.empty();
    if (std::ranges::none_of(reads, [](const Read& read) { return read.slot.has_value(); })) {
      exits.push_back(&derivation);
    } else if (waits_.contains(derivation.target)) {
      // Made to read its own target, it derives nothing by itself.
      const Relation* asked = std::exchange(derivation.clause.slots.front().relation, derivation.target);
      component.waiting.push_back({asked, derivation.target, Table(asked->width())});
    }
  }
  std::ranges::sort(component.waiting, {}, [&](const Component::Waiting& waiting) { return waits_.at(waiting.ready); });
  if (const Derivation& any = component.kept.front(); !recursive) {
    component.output.emplace(any.target->width(), any.target, any.best);
  } else {
    component.rounds.emplace(context_, component.kept, SemiNaive::Options{.keeps_added = !component.waiting.empty()});
  }
  for (const Derivation* exit : exits) {
    Output& output = recursive ? component.rounds->output(*exit->target) : *component.output;
    component.first_round.push_back(std::make_unique<Match>(context_, exit->clause, exit->row, output));
  }
}

void HelperProgram::stop_at_first_proof(const std::vector<Clause>& clauses) {
  if (std::ranges::any_of(clauses, [](const Clause& clause) { return can_fail(clause); })) return;
  // A relation may be left unfinished if more rows in it can only give more proofs.
  absl::flat_hash_set<const Relation*> needed_complete;
  const auto add_reads = [&](const Clause& clause, bool may_stop_early) {
    for (const Read& read : reads_of(context_, clause)) {
      if (!may_stop_early || !read.monotone) needed_complete.insert(read.relation);
    }
  };
  for (const Clause& clause : clauses) {
    add_reads(clause, true);
    proofs_.push_back({clause, &proved_, operands_of({})});
  }
  for (auto at = components_.rbegin(); at != components_.rend(); ++at) {
    Component& component = **at;
    const auto must_finish = [&](const Derivation& derivation) {
      return derivation.best != Best::No || needed_complete.contains(derivation.target);
    };
    component.may_stop_early = component.waiting.empty() && std::ranges::none_of(component.derivations, must_finish);
    for (const Derivation& derivation : component.derivations) add_reads(derivation.clause, component.may_stop_early);
  }
  std::stable_partition(components_.begin(), components_.end(),
                        [](const auto& component) { return !component->may_stop_early; });
}

void HelperProgram::store_output(Component& component) {
  if (component.output->size() == 0) return;
  const Derivation& any = component.derivations.front();
  Table rows = component.output->take();
  if (any.best == Best::No) return any.target->insert_absent(rows, true);
  keep_best(context_.dictionary(), any.best, *any.target, rows);
}

bool HelperProgram::release_waiting(Component& component) {
  for (Component::Waiting& waiting : component.waiting) {
    if (waiting.rows.empty()) continue;
    component.rounds->offer(*waiting.ready, std::exchange(waiting.rows, Table(waiting.rows.width())));
    if (component.rounds->has_pending()) return true;
  }
  return false;
}

// False if it leaves the rest to a Fixpoint, which knows nothing of waiting.
bool HelperProgram::run_rounds(Component& component) {
  SemiNaive& rounds = *component.rounds;
  rounds.begin();
  while (rounds.has_pending() || release_waiting(component)) {
    rounds.store();
    context_.end_round(*component.derivations.back().clause.query, rounds.rounds(), rounds.stored());
    // With a limit on the rounds, the count must not start again.
    const bool has_grown = component.waiting.empty() && context_.settings.max_rounds == 0 &&
                           (rounds.rounds() > kMostKeptRounds || rounds.stored() > kMostKeptRows);
    rounds.for_each_added([&](Relation& target, Relation& added) {
      for (Component::Waiting& waiting : component.waiting) {
        if (waiting.asked == &target) waiting.rows.unite(added.table());
      }
      if (has_grown) added.clear();
    });
    if (has_grown) return false;
    rounds.route();
  }
  return true;
}

// The components from this one on run as one recursion, so that each round reaches the query.
void HelperProgram::run_to_first_proof(std::size_t first) {
  std::vector<Derivation> all = proofs_;
  for (const auto& component : std::span(components_).subspan(first))
    std::ranges::copy(component->derivations, std::back_inserter(all));
  Fixpoint(context_, all).run_until(proved_);
}

std::uint64_t HelperProgram::run() {
  for (std::size_t next = 0; next < components_.size(); ++next) {
    Component& component = *components_[next];
    for (const auto& match : component.first_round) match->run();
    if (!component.rounds) store_output(component);
    if (!component.rounds || run_rounds(component)) continue;
    if (component.may_stop_early) {
      run_to_first_proof(next);
      break;
    }
    Fixpoint(context_, component.derivations).run();
  }
  std::uint64_t rows = 0;
  for (const auto& component : components_) {
    for (const Relation* target : component->targets) rows += target->size();
  }
  return rows;
}

void HelperProgram::clear() {
  proved_.clear();
  for (const auto& component : components_) {
    for (Relation* target : component->targets) target->clear();
  }
}

}  // namespace associon::matcher
