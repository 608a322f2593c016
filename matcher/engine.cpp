#include "matcher/engine.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "matcher/engine_state.hpp"
#include "matcher/plan/specialise.hpp"
#include "matcher/schedule/answer.hpp"
#include "matcher/schedule/update.hpp"
#include "matcher/views/view_gains.hpp"
#include "matcher/views/view_reader.hpp"

namespace associon::matcher {

using Definitions = ViewBook::Definitions;

Engine::Engine(storage::Store& store, Settings settings)
    : state_(std::make_unique<State>(store, std::move(settings))) {}

Engine::~Engine() = default;

storage::Store& Engine::store() { return state_->context.store; }

Settings& Engine::settings() { return state_->context.settings; }

void Engine::run(std::span<const Statement> members) {
  state_->write(members, [this](std::span<const Statement> rewritten) {
    run_closure(state_->context, rewritten, state_->refresh, state_->sources_of);
  });
}

void Engine::update(const Statement& statement) {
  if (statement.right.empty()) return run({&statement, 1});
  state_->write({&statement, 1}, [this](std::span<const Statement> rewritten) {
    run_update(state_->context, rewritten.front(), state_->refresh);
  });
}

Answer Engine::ask(const Query& query) {
  state_->settle();
  if (state_->may_read_on_demand(query)) return prepare({query})->ask();
  return answer(state_->context, query, state_->refresh);
}

std::shared_ptr<Question> Engine::prepare(Request request) {
  return std::make_shared<Question>(state_->context, state_->views, state_->refresh, std::move(request),
                                    &state_->deferral);
}

Answer Engine::ask(Question& question, Row parameters, Window window) {
  state_->settle();
  return question.ask(parameters, window);
}

bool Engine::holds(const Query& query) {
  Query closed = query;
  closed.order.clear();
  return ask(closed).count > 0;
}

Id Engine::evaluate(const Expression& expression, const Query& scope) {
  state_->settle();
  if (state_->views.empty() && state_->deferral.names().empty())
    return value_of(state_->context, expression, scope, state_->refresh);
  Query query = scope;
  query.order = {add_unknown(query)};
  query.left = {{Bind{.unknown = query.order.front(), .value = expression, .takes_om = true}}};
  if (!state_->may_read_on_demand(query)) return value_of(state_->context, expression, scope, state_->refresh);
  const Answer value = ask(query);
  return value.count == 0 ? storage::kOm : value.at(0, 0);
}

std::unique_ptr<Reader> Engine::reader(const Query& scope) {
  state_->settle();
  std::unique_ptr<Reader> plain = make_reader(state_->context, scope, state_->refresh);
  return has_views() ? make_view_reader(state_->context, state_->views, state_->refresh, scope, std::move(plain))
                     : std::move(plain);
}

void Engine::end_sentence() {
  if (!state_->has_sentence_work) return;
  // A trigger may make a relation that the helpers of another have to cover.
  do {
    state_->wake();
    state_->triggers.run();
  } while (!state_->demands.empty() && state_->demands.front()->is_outdated());
  state_->constraints.run();
}

Id Engine::clock() {
  if (!state_->clock) state_->clock = state_->context.reserve_name("now");
  return *state_->clock;
}

void Engine::begin_transaction() { state_->transaction_began = std::chrono::system_clock::now(); }

Relation& Engine::stored(Id name, std::uint32_t arity) {
  state_->written.insert(name);
  return state_->context.stored(name, arity);
}

bool Engine::was_written(Id name) const { return state_->written.contains(name); }

Relation& Engine::visible(Id name, std::uint32_t arity, const Bits& columns, Row values) {
  Relation& relation = held(name, arity);
  std::optional<Table> rows;
  if (is_view(name)) {
    rows = prepare(request_for_rows({name, arity}, columns))->solutions(values);
  } else if (state_->deferral.names().contains(name)) {
    rows = prepare(request_for_rows({name, arity}, columns))->solutions_of_deferred(values);
  }
  if (!rows) {
    state_->refresh(relation);
    return relation;
  }
  Relation& shown =
      *state_->shown.emplace_back(std::make_unique<Relation>(RelationKey{name, arity, storage::Part::Derived}));
  shown.absorb(std::move(*rows));
  return shown;
}

Relation& Engine::held(Id name, std::uint32_t arity) {
  state_->settle();
  return state_->context.visible(name, arity);
}

void Engine::refresh(Relation& relation) {
  state_->settle();
  state_->refresh(relation);
}

std::vector<RelationKey> Engine::keys_without_changes() const {
  const State::Snapshot& committed = state_->snapshots.front();
  std::vector<RelationKey> keys;
  for (const Definitions* all : {&definitions(), committed.definitions.get()}) {
    for (const auto& definition : *all) {
      const bool is_view = definition->is == Definition::Is::View;
      if (!is_view && (definition->is != Definition::Is::Rule || committed.stale.empty())) continue;
      for (const Effect& effect : definition->statements.front().right) {
        const auto [name, arity] = predicate_of(effect.term);
        if (is_view || committed.stale.contains(state_->context.find_visible(name, arity)))
          keys.push_back({name, arity});
      }
    }
  }
  return keys;
}

bool Engine::has_views() const {
  state_->settle();
  return !state_->views.empty();
}

bool Engine::is_view(Id name) const { return has_views() && state_->views.has(name); }

std::unique_ptr<ViewGains> Engine::follow_view(Id name, std::uint32_t arity) {
  if (!is_view(name) || !std::ranges::binary_search(state_->views.heads(), Predicate(name, arity))) return nullptr;
  return std::make_unique<ViewGains>(state_->context, state_->views, state_->refresh, Predicate(name, arity));
}

std::vector<RelationKey> Engine::relations() {
  state_->settle();
  const std::vector<Predicate>& views = state_->views.heads();
  std::vector<RelationKey> keys;
  for (const Relation* relation : store().relations()) {
    const bool derived = relation->key().part == storage::Part::Derived;
    const bool is_view = std::ranges::binary_search(views, Predicate(relation->key().name, relation->key().arity));
    if (state_->context.is_visible(*relation) && !is_view && (derived || !relation->empty()))
      keys.push_back(relation->key());
  }
  for (const auto& [name, arity] : views) keys.push_back({name, arity, storage::Part::Derived});
  return keys;
}

void Engine::define(std::shared_ptr<const Definition> definition) {
  Definitions& all = state_->edit_definitions();
  state_->has_sentence_work = state_->has_sentence_work || reacts(*definition);
  const auto [found, fresh] = state_->positions.try_emplace(definition->name, all.size());
  (fresh ? all.emplace_back() : all[found->second]) = std::move(definition);
}

void Engine::restore(Definitions definitions, std::span<const std::string> outdated) {
  state_->snapshots = {{std::make_shared<Definitions>(std::move(definitions))}};
  state_->attach(state_->snapshots.back());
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
  state_->wake();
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
  state.detach();
  store().rollback();
  const State::Snapshot snapshot = state.snapshots.back();
  if (state.snapshots.size() > 1) state.snapshots.pop_back();
  state.attach(snapshot);
}

void Engine::as_committed(absl::FunctionRef<void()> read) {
  savepoint();
  try {
    state_->detach();
    std::vector<const storage::Changes*> changes;
    store().for_each_change([&](const storage::Changes& change) { changes.push_back(&change); });
    for (const storage::Changes* change : changes) {
      Table added = change->added().copy();
      Table removed = change->removed().copy();
      change->relation().insert(removed);
      change->relation().erase(added);
    }
    state_->attach(state_->snapshots.front());
    read();
  } catch (...) {
    rollback();
    throw;
  }
  rollback();
}

void Engine::refresh() { state_->refresh_all(); }

void Engine::commit() {
  state_->refresh_all();
  if (store().disk() != nullptr) state_->rules.keep_orders();
  store().commit();
  state_->shown.clear();
  state_->snapshots = {{state_->definitions, state_->rules.stale()}};
}

bool Engine::left_underived() const { return !state_->snapshots.front().stale.empty(); }

std::string Engine::explain(const Statement& statement) {
  state_->wake();
  std::string text;
  const std::size_t standing = state_->deriving.size();
  state_->with_views({&statement, 1}, [&](std::span<const Statement> rewritten) {
    for (const auto& helper : std::span(state_->deriving).subspan(standing))
      text += fmt::format("{}  {}\n", text.empty() ? "on demand:\n" : "",
                          helper_text(state_->context, helper->statements.front()));
    text += explain_statement(state_->context, rewritten.front(), state_->refresh, state_->sources_of);
  });
  return text;
}

std::string Engine::explain(Request request) {
  state_->settle();
  return prepare(std::move(request))->explain();
}

std::vector<StatementStats> Engine::take_stats() {
  state_->shown.clear();
  return state_->context.take_stats();
}

}  // namespace associon::matcher
