#include "matcher/engine_state.hpp"

#include <algorithm>

#include "matcher/schedule/still_derived.hpp"
#include "matcher/spill/pieces.hpp"
#include "matcher/views/view_reader.hpp"

namespace associon::matcher {

bool is_constraint(const Definition& definition) {
  return definition.is == Definition::Is::Rule && definition.statements.front().right.empty();
}

bool reacts(const Definition& definition) {
  return definition.is == Definition::Is::Trigger || is_constraint(definition);
}

Engine::State::State(storage::Store& store, Settings settings) : context(store, std::move(settings)) {
  context.match_in_pieces = match_in_pieces;
  snapshots.push_back({definitions});
}

void Engine::State::settle() {
  if (clock) set_clock();
  if (dormant) context.store.for_each_change([this](const storage::Changes&) { redefined = true; });
  if (redefined || (!demands.empty() && demands.front()->is_outdated())) apply_definitions(nullptr);
  cover_new_relations();
}

void Engine::State::wake() {
  redefined = redefined || dormant;
  settle();
}

// Also called from within a run, when a statement makes a relation that a rule covers.
void Engine::State::cover_new_relations() {
  if (rules.outdated()) rules.redefine(deriving);
}

void Engine::State::set_clock() {
  const auto seconds = std::chrono::floor<std::chrono::seconds>(transaction_began.time_since_epoch());
  const Id now = context.dictionary().integer(seconds.count());
  Relation& relation = context.visible(*clock, 1);
  if (relation.contains({&now, 1})) return;
  relation.clear();
  relation.insert({&now, 1});
}

// With `stale`, all else is taken as derived and satisfied.
void Engine::State::apply_definitions(const Rules::Stale* stale) {
  views.set_definitions(*definitions);
  if (stale == nullptr) views.check();
  dormant = false;
  StandingDemand* demand = nullptr;
  Definitions all_deriving;
  Definitions all_reacting;
  for (std::shared_ptr<const Definition> definition : *definitions) {
    if (definition->is == Definition::Is::View) continue;
    const auto reads_views = [this](const Statement& statement) { return views.is_read_by(statement); };
    if (!views.empty() && std::ranges::any_of(definition->statements, reads_views)) {
      dormant = stale != nullptr;
      if (!dormant && demand == nullptr)
        demand = demands.insert(demands.begin(), std::make_unique<StandingDemand>(context, views))->get();
      if (!dormant) definition = demand->rewrite(definition);
    }
    (reacts(*definition) ? all_reacting : all_deriving).push_back(std::move(definition));
  }
  if (demand != nullptr) std::ranges::copy(demand->helpers(), std::back_inserter(all_deriving));
  deriving = std::move(all_deriving);
  stale != nullptr ? rules.restore(deriving, *stale) : rules.redefine(deriving);

  std::vector<Rounds::Entry> triggering;
  std::vector<Rounds::Entry> constraining;
  for (const auto& definition : all_reacting)
    (is_constraint(*definition) ? constraining : triggering)
        .push_back({&definition->statements.front(), definition->name});
  triggers.set_members(triggering, stale != nullptr);
  constraints.set_members(constraining, stale != nullptr);
  reacting = std::move(all_reacting);
  demands.resize(demand != nullptr ? 1 : 0);
  // What is yet to be derived may need the helpers.
  redefined = dormant && !stale->empty();
}

void Engine::State::refresh_all() {
  settle();
  const Deferral::Names deferred = deferral.names();
  if (deferred.empty()) return rules.refresh_all(context.store.disk() != nullptr);
  const Rules::Stale stale = rules.stale();
  for (const auto& definition : deriving) {
    for (const Statement& statement : definition->statements) {
      for (const Effect& effect : statement.right) {
        const auto [name, arity] = predicate_of(effect.term);
        Relation& head = context.visible(name, arity);
        const bool waits = definition->is == Definition::Is::Program || deferred.contains(name);
        if (!waits || !stale.contains(&head)) rules.refresh(head);
      }
    }
  }
}

bool Engine::State::may_read_on_demand(const Query& query) {
  const Deferral::Names& deferred = deferral.names();
  return views.is_read_by(query) ||
         (!deferred.empty() && reads_one_of(query, [&](Id name) { return deferred.contains(name); }));
}

void Engine::State::detach() {
  triggers.set_members({});
  constraints.set_members({});
  rules.forget();
  demands.clear();
  shown.clear();
}

void Engine::State::attach(const Snapshot& snapshot) {
  definitions = std::make_shared<Definitions>(*snapshot.definitions);
  index_definitions();
  apply_definitions(&snapshot.stale);
}

Engine::State::Definitions& Engine::State::edit_definitions() {
  if (definitions.use_count() > 1) definitions = std::make_shared<Definitions>(*definitions);
  redefined = true;
  return *definitions;
}

void Engine::State::index_definitions() {
  positions.clear();
  has_sentence_work = false;
  for (const auto& definition : *definitions) {
    positions.emplace(definition->name, positions.size());
    has_sentence_work = has_sentence_work || reacts(*definition);
  }
}

void Engine::State::with_views(std::span<const Statement> statements,
                               absl::FunctionRef<void(std::span<const Statement>)> run) {
  auto [made, rewritten] = rewrite_for_demand(context, views, deferral, refresh, statements);
  if (!made) return run(statements);
  StandingDemand& demand = *demands.emplace_back(std::move(made));
  const std::size_t standing = deriving.size();
  std::ranges::copy(demand.helpers(), std::back_inserter(deriving));
  rules.redefine(deriving);
  run(rewritten);
  demand.charge(deferral);
  deriving.resize(standing);
  rules.redefine(deriving);
  demands.pop_back();
}

void Engine::State::write(std::span<const Statement> statements,
                          absl::FunctionRef<void(std::span<const Statement>)> run) {
  wake();
  for (const Statement& statement : statements) {
    for (const Effect& effect : statement.right) {
      if (!effect.term.name.is_constant()) continue;
      const auto [name, arity] = predicate_of(effect.term);
      if (!effect.term.negated || !context.stored(name, arity).empty()) written.insert(name);
    }
  }
  with_views(statements, [&](std::span<const Statement> rewritten) {
    StillDerived removals(context, rewritten, refresh);
    run(rewritten);
    removals.warn(rules, refresh);
  });
  if (!views.empty() && statements.size() == 1)
    warn_of_removals_from_views(context, views, refresh, statements.front());
}

}  // namespace associon::matcher
