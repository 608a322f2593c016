#include "matcher/engine.hpp"

#include <algorithm>

#include "matcher/boxes/inner_bodies.hpp"
#include "matcher/form/unknowns.hpp"
#include "matcher/rules/rules.hpp"
#include "matcher/rules/still_derived.hpp"
#include "matcher/schedule/answer.hpp"
#include "matcher/schedule/closure.hpp"

namespace associon::matcher {
namespace {

using Definitions = std::vector<std::shared_ptr<const Definition>>;

bool is_constraint(const Definition& definition) {
  return definition.is == Definition::Is::Rule && definition.statements.front().right.empty();
}

bool derives(const Definition& definition) {
  return definition.is != Definition::Is::Trigger && !is_constraint(definition);
}

}  // namespace

struct Engine::State {
  // What a rollback returns to.
  struct Snapshot {
    std::shared_ptr<const Definitions> definitions;
    Rules::Stale stale;
  };

  State(storage::Store& store, Settings settings) : context(store, std::move(settings)) {
    snapshots.push_back({definitions});
  }

  // Definitions take effect when they are first needed, so that a script of many rules is stratified once.
  void settle() {
    if (rules.outdated() || redefined) apply_definitions(nullptr);
  }

  // With `stale`, all else is taken as derived and satisfied.
  void apply_definitions(const Rules::Stale* stale) {
    Definitions deriving;
    std::vector<Rounds::Entry> triggering;
    std::vector<Rounds::Entry> constraining;
    for (const auto& definition : *definitions) {
      if (derives(*definition)) {
        deriving.push_back(definition);
      } else {
        (is_constraint(*definition) ? constraining : triggering)
            .push_back({&definition->statements.front(), definition->name});
      }
    }
    stale != nullptr ? rules.restore(deriving, *stale) : rules.redefine(deriving);
    // Called from within their own run when a trigger makes a relation that a rule covers.
    if (!redefined && stale == nullptr) return;
    triggers.set_members(triggering, stale != nullptr);
    constraints.set_members(constraining, stale != nullptr);
    applied = definitions;
    redefined = false;
  }

  Definitions& edit_definitions() {
    if (definitions.use_count() > 1) definitions = std::make_shared<Definitions>(*definitions);
    redefined = true;
    return *definitions;
  }

  void index_definitions() {
    positions.clear();
    has_sentence_work = false;
    for (const auto& definition : *definitions) {
      positions.emplace(definition->name, positions.size());
      has_sentence_work = has_sentence_work || !derives(*definition);
    }
  }

  void refresh_all() {
    settle();
    rules.refresh_all(context.store.disk() != nullptr);
  }

  Context context;
  std::shared_ptr<Definitions> definitions = std::make_shared<Definitions>();  // copied on writing
  std::shared_ptr<const Definitions> applied;                                  // keeps the members' statements alive
  absl::flat_hash_map<std::string, std::size_t> positions;
  absl::flat_hash_set<Id> written;
  bool redefined = false;
  bool has_sentence_work = false;
  std::vector<Snapshot> snapshots;
  Rules rules{context};
  Refresh refresh = [this](Relation& relation) {
    settle();
    rules.refresh(relation);
  };
  SourcesOf sources_of = [this](Relation& relation) {
    settle();
    return rules.sources_of(relation);
  };
  Rounds triggers{context, refresh};
  Rounds constraints{context, refresh};
};

Engine::Engine(storage::Store& store, Settings settings)
    : state_(std::make_unique<State>(store, std::move(settings))) {}

Engine::~Engine() = default;

storage::Store& Engine::store() { return state_->context.store; }

Settings& Engine::settings() { return state_->context.settings; }

void Engine::run(std::span<const Statement> members) {
  state_->settle();
  for (const Statement& member : members) {
    for (const Effect& effect : member.right) {
      const Term& term = effect.term;
      if (!term.name.is_constant()) continue;
      const auto arity = static_cast<std::uint32_t>(term.components.size());
      if (!term.negated || !state_->context.stored(term.name.value, arity).empty())
        state_->written.insert(term.name.value);
    }
  }
  StillDerived removals(state_->context, members, state_->refresh);
  run_closure(state_->context, members, state_->refresh, state_->sources_of);
  removals.warn(state_->rules, state_->refresh);
}

Answer Engine::ask(const Query& query) {
  state_->settle();
  return answer(state_->context, query, state_->refresh);
}

bool Engine::holds(const Query& query) {
  Query closed = query;
  closed.order.clear();
  return ask(closed).count > 0;
}

Id Engine::evaluate(const Expression& expression, const Query& scope) {
  state_->settle();
  return value_of(state_->context, expression, scope, state_->refresh);
}

std::unique_ptr<Reader> Engine::reader(const Query& scope) {
  state_->settle();
  return make_reader(state_->context, scope, state_->refresh);
}

void Engine::end_sentence() {
  if (!state_->has_sentence_work) return;
  state_->settle();
  state_->triggers.run();
  state_->constraints.run();
}

Relation& Engine::stored(Id name, std::uint32_t arity) {
  state_->written.insert(name);
  return state_->context.stored(name, arity);
}

bool Engine::was_written(Id name) const { return state_->written.contains(name); }

Relation& Engine::visible(Id name, std::uint32_t arity) {
  state_->settle();
  Relation& relation = state_->context.visible(name, arity);
  state_->refresh(relation);
  return relation;
}

std::vector<RelationKey> Engine::relations() {
  state_->settle();
  std::vector<RelationKey> keys;
  for (const Relation* relation : store().relations()) {
    const bool derived = relation->key().part == storage::Part::Derived;
    if (state_->context.is_visible(*relation) && (derived || !relation->empty())) keys.push_back(relation->key());
  }
  return keys;
}

void Engine::define(std::shared_ptr<const Definition> definition) {
  Definitions& all = state_->edit_definitions();
  state_->has_sentence_work = state_->has_sentence_work || !derives(*definition);
  const auto [found, fresh] = state_->positions.try_emplace(definition->name, all.size());
  (fresh ? all.emplace_back() : all[found->second]) = std::move(definition);
}

void Engine::restore(Definitions definitions, std::span<const std::string> outdated) {
  state_->definitions = std::make_shared<Definitions>(std::move(definitions));
  state_->index_definitions();
  state_->snapshots = {{state_->definitions}};
  state_->apply_definitions(&state_->snapshots.back().stale);
  if (outdated.empty()) return;
  // A copy counts as another definition, so its strata are stale.
  for (const std::string& name : outdated) {
    const std::shared_ptr<const Definition> old = (*state_->definitions)[state_->positions.at(name)];
    const auto copy = std::make_shared<std::pair<Definition, std::shared_ptr<const Definition>>>(*old, old);
    define({copy, &copy->first});
  }
  state_->settle();
  state_->snapshots = {{state_->definitions, state_->rules.stale()}};
}

void Engine::clear_orphans() {
  state_->settle();
  for (Relation* relation : store().relations()) {
    const RelationKey& key = relation->key();
    if (key.part == storage::Part::Derived && !state_->context.is_visible(*relation) &&
        store().dictionary().text(key.name).ends_with(".parts"))
      relation->clear();
  }
}

bool Engine::drop(const std::string& name) {
  const auto found = state_->positions.find(name);
  if (found == state_->positions.end()) return false;
  Definitions& all = state_->edit_definitions();
  all.erase(all.begin() + static_cast<std::ptrdiff_t>(found->second));
  state_->index_definitions();
  return true;
}

const Definitions& Engine::definitions() const { return *state_->definitions; }

std::vector<RelationKey> Engine::rederive() {
  state_->settle();
  state_->rules.refresh_all(true);
  std::vector<std::unique_ptr<storage::Changes>> changes;
  for (Relation* relation : store().relations()) {
    if (relation->key().part == storage::Part::Derived && state_->context.is_visible(*relation))
      changes.push_back(std::make_unique<storage::Changes>(*relation));
  }
  state_->rules.make_stale();
  state_->rules.refresh_all(true);
  std::vector<RelationKey> differing;
  for (const auto& change : changes) {
    if (!change->empty()) differing.push_back(change->relation().key());
  }
  return differing;
}

void Engine::savepoint() {
  state_->refresh_all();
  state_->snapshots.push_back({state_->definitions, state_->rules.stale()});
  store().savepoint();
}

void Engine::release() {
  state_->refresh_all();
  if (state_->snapshots.size() > 1) state_->snapshots.pop_back();
  store().release();
}

void Engine::rollback() {
  State& state = *state_;
  state.triggers.set_members({});
  state.constraints.set_members({});
  state.rules.forget();
  store().rollback();
  const State::Snapshot snapshot = state.snapshots.back();
  if (state.snapshots.size() > 1) state.snapshots.pop_back();
  state.definitions = std::make_shared<Definitions>(*snapshot.definitions);
  state.index_definitions();
  state.apply_definitions(&snapshot.stale);
}

void Engine::refresh() { state_->refresh_all(); }

void Engine::commit() {
  state_->refresh_all();
  if (store().disk() != nullptr) state_->rules.keep_orders();
  store().commit();
  state_->snapshots = {{state_->definitions, state_->rules.stale()}};
}

std::string Engine::explain(const Statement& statement) {
  state_->settle();
  return explain_statement(state_->context, statement, state_->refresh, state_->sources_of);
}

std::vector<StatementStats> Engine::take_stats() { return state_->context.take_stats(); }

}  // namespace associon::matcher
