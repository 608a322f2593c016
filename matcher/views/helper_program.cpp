#include "matcher/views/helper_program.hpp"

#include <algorithm>

#include "matcher/delta/delta_rule.hpp"
#include "matcher/recursion/best_first.hpp"
#include "matcher/recursion/fixpoint.hpp"

namespace associon::matcher {
namespace {

// Beyond these, a recursion has cost about as much as a Fixpoint takes to plan it.
constexpr std::uint64_t kMostKeptRounds = 64;
constexpr std::uint64_t kMostKeptRows = 2000;
// An index that a kept plan builds is expected to serve this many runs.
constexpr double kRunsOfKeptPlan = 8;

}  // namespace

struct HelperProgram::Head {
  Head(Relation& relation, Best kind)
      : target(relation), best(kind), output(relation.width(), &relation, kind), delta(relation.width()) {}

  Relation& target;
  Best best;
  Output output;
  Relation delta;                 // the rows of the last round
  std::vector<DeltaRule> routes;  // that read them
  // The target of a waiting helper that copies this relation, and the rows that wait.
  Head* ready = nullptr;
  std::optional<Table> waiting;
};

struct HelperProgram::Component {
  std::vector<Derivation> derivations;
  std::deque<Head> heads;
  std::vector<std::unique_ptr<Match>> first_round;
  std::vector<Head*> asking;  // those with rows that wait, the first to be released first
  bool recursive = false;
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
  Component& component = *components_.emplace_back(std::make_unique<Component>(Component{std::move(derivations)}));
  absl::flat_hash_map<const Relation*, Head*> heads;
  for (const Derivation& derivation : component.derivations) {
    Head*& head = heads[derivation.target];
    if (head == nullptr) head = &component.heads.emplace_back(*derivation.target, derivation.best);
  }
  for (const Derivation& derivation : component.derivations) {
    Head& head = *heads.at(derivation.target);
    bool needs_own_rows = false;
    for (const Read& read : reads_of(context_, derivation.clause)) {
      const auto found = heads.find(read.relation);
      if (found == heads.end() || !read.monotone) continue;
      Head& source = *found->second;
      component.recursive = true;
      needs_own_rows = needs_own_rows || read.slot.has_value();
      if (waits_.contains(derivation.target)) {
        source.ready = &head;
        source.waiting.emplace(source.target.width());
        component.asking.push_back(&source);
      } else {
        source.routes.emplace_back(context_, derivation.clause, Driver::present(read, source.delta), derivation.row,
                                   head.output, kRunsOfKeptPlan);
      }
    }
    if (!needs_own_rows)
      component.first_round.push_back(
          std::make_unique<Match>(context_, derivation.clause, derivation.row, head.output));
  }
  std::ranges::sort(component.asking, {}, [&](const Head* head) { return waits_.at(&head->ready->target); });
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
    component.may_stop_early = component.asking.empty() && std::ranges::none_of(component.heads, [&](const Head& head) {
                                 return head.best != Best::No || needed_complete.contains(&head.target);
                               });
    for (const Derivation& derivation : component.derivations) add_reads(derivation.clause, component.may_stop_early);
  }
  std::stable_partition(components_.begin(), components_.end(),
                        [](const auto& component) { return !component->may_stop_early; });
}

// Adds what the last round emitted, and tells whether there was any.
bool HelperProgram::commit(Head& head) {
  if (head.output.size() == 0) return false;
  Table rows = head.output.take();
  const bool is_read = !head.routes.empty() || head.waiting;
  if (head.best != Best::No) {
    keep_best(context_.dictionary(), head.best, head.target, rows);
  } else {
    head.target.insert_absent(rows, !is_read);
  }
  if (head.waiting) head.waiting->unite(rows);
  if (!head.routes.empty()) head.delta.replace(std::move(rows));
  return true;
}

bool HelperProgram::release_waiting(Component& component) {
  const auto next = std::ranges::find_if(component.asking, [](const Head* head) { return !head->waiting->empty(); });
  if (next == component.asking.end()) return false;
  Table& rows = *(*next)->waiting;
  (*next)->ready->output.part(0, rows.set_column()).absorb(std::move(rows));
  (*next)->waiting.emplace((*next)->target.width());
  return true;
}

// False if it leaves the rest to a Fixpoint, which knows nothing of waiting.
bool HelperProgram::run_rounds(Component& component) {
  for (const auto& match : component.first_round) match->run();
  for (std::uint64_t round = 1;; ++round) {
    bool changed = false;
    std::uint64_t rows = 0;
    for (Head& head : component.heads) {
      changed = commit(head) || changed;
      rows += head.target.size();
    }
    if (!component.recursive || (!changed && !release_waiting(component))) return true;
    // With a limit on the rounds, the count must not start again.
    const bool has_grown = component.asking.empty() && context_.settings.max_rounds == 0 &&
                           (round > kMostKeptRounds || rows > kMostKeptRows);
    context_.end_round(*component.derivations.back().clause.query, round, rows);
    for (Head& head : component.heads) {
      if (head.delta.empty()) continue;
      for (DeltaRule& route : has_grown ? std::span<DeltaRule>() : head.routes) route.run();
      head.delta.clear();
    }
    if (has_grown) return false;
  }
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
    if (run_rounds(component)) continue;
    if (component.may_stop_early) {
      run_to_first_proof(next);
      break;
    }
    Fixpoint(context_, component.derivations).run();
  }
  std::uint64_t rows = 0;
  for (const auto& component : components_) {
    for (const Head& head : component->heads) rows += head.target.size();
  }
  return rows;
}

void HelperProgram::clear() {
  proved_.clear();
  for (const auto& component : components_) {
    for (Head& head : component->heads) head.target.clear();
  }
}

}  // namespace associon::matcher
