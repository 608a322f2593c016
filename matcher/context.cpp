#include "matcher/context.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "matcher/expression/evaluator.hpp"
#include "matcher/form/hidden.hpp"
#include "storage/spill/spill.hpp"
#include "storage/support/workers.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {

using storage::Error;
using storage::Fault;
using storage::Part;

void Misses::note(Relation& relation, const Bits& columns, const Id* values) {
  ++count_;
  const auto found = std::ranges::find_if(
      wanted_, [&](const Wanted& wanted) { return wanted.relation == &relation && wanted.columns == columns; });
  const std::uint32_t width = columns.count();
  Wanted& wanted =
      found != wanted_.end() ? *found : wanted_.emplace_back(Wanted{&relation, columns, Table(std::max(width, 1U))});
  if (width > 0) wanted.values.insert({values, width});
}

void Misses::fetch() {
  for (const Wanted& wanted : std::exchange(wanted_, {})) wanted.relation->fetch(wanted.columns, wanted.values.rows());
}

Relation* Context::find(const RelationKey& key) const {
  const auto scratch = scratch_.find(key.name);
  if (scratch == scratch_.end()) return store.find(key);
  const auto found = std::ranges::find(scratch->second, key, &Relation::key);
  return found == scratch->second.end() ? nullptr : found->get();
}

Relation& Context::relation(const RelationKey& key) {
  if (Relation* found = find(key)) {
    for (const auto& [whole, part] : stand_ins) found = found == whole ? part : found;
    return *found;
  }
  const auto scratch = scratch_.find(key.name);
  if (scratch == scratch_.end()) return store.relation(key);
  return *scratch->second.emplace_back(std::make_unique<Relation>(key));
}

RelationKey Context::visible_key(Id name, std::uint32_t arity) const {
  return {name, arity, derived.contains(std::pair(name, arity)) ? Part::Derived : Part::Stored};
}

Relation& Context::visible(Id name, std::uint32_t arity) { return relation(visible_key(name, arity)); }

Relation* Context::find_visible(Id name, std::uint32_t arity) const { return find(visible_key(name, arity)); }

bool Context::is_visible(const Relation& relation) const {
  return derived.contains(std::pair(relation.key().name, relation.key().arity)) ==
         (relation.key().part == Part::Derived);
}

std::vector<Relation*> Context::visible_named(Id name) const {
  std::vector<Relation*> found = store.relations_named(name);
  if (const auto scratch = scratch_.find(name); scratch != scratch_.end()) {
    for (const auto& relation : scratch->second) found.push_back(relation.get());
  }
  std::erase_if(found, [&](const Relation* relation) { return !is_visible(*relation); });
  return found;
}

std::vector<Relation*> Context::all_visible() const {
  std::vector<Relation*> found = store.relations();
  std::erase_if(found, [&](const Relation* relation) {
    return !is_visible(*relation) || is_hidden(dictionary().text(relation->key().name));
  });
  return found;
}

Id Context::reserve_name(std::string_view stem) {
  // The dictionary never forgets, so names that were released are taken again.
  for (std::size_t number = 1;; ++number) {
    const Id name = dictionary().name(number == 1 ? fmt::format("@{}", stem) : fmt::format("@{}.{}", stem, number));
    if (store.relations_named(name).empty() && scratch_.try_emplace(name).second) return name;
  }
}

void Context::reserve_names_of(const Context& other) {
  for (const auto& entry : other.scratch_) scratch_.try_emplace(entry.first);
}

void Context::warn_once(std::string_view message, Place place) {
  const std::scoped_lock lock(warning_);
  const auto is_here = [&](const Warning& old) {
    return old.place.source == place.source && old.place.begin == place.begin;
  };
  if (std::ranges::none_of(warnings_, is_here)) warnings_.push_back({std::string(message), place});
}

void Context::fetch_misses() {
  for (const auto& worker : workers_) worker->misses.fetch();
}

bool Context::attempt(absl::FunctionRef<void()> work) {
  if (store.spill() == nullptr) return work(), true;
  return store.spill()->attempt(work);
}

void Context::complete(absl::FunctionRef<void()> attempt) {
  complete(attempt, [this] { return fetch_misses(), true; });
}

bool Context::complete_if_it_fits(absl::FunctionRef<void()> attempt) {
  if (match_in_pieces == nullptr) return complete(attempt), true;
  return complete(attempt, [this] { return this->attempt([this] { fetch_misses(); }); });
}

bool Context::complete(absl::FunctionRef<void()> attempt, absl::FunctionRef<bool()> fetch) {
  // Those that work which was stopped has left may be of relations that are gone.
  for (const auto& worker : workers_) worker->misses.clear();
  while (workers_.size() < storage::worker_count()) workers_.push_back(std::make_unique<Worker>());
  for (bool missed = true; missed;) {
    ++epoch_;
    try {
      attempt();
    } catch (const Failure& failure) {
      throw Error(Fault::Program, failure.cause, failure.place);
    }
    missed = std::ranges::any_of(workers_, [](const auto& worker) { return !worker->misses.empty(); });
    if (missed && !fetch()) return false;
  }
  while (warnings_given_ < warnings_.size() && settings.on_warning) {
    const Warning& warning = warnings_[warnings_given_++];
    settings.on_warning(warning.message, warning.place);
  }
  return true;
}

std::shared_ptr<Tally> Context::tally_of(const Query& query) {
  std::shared_ptr<Tally>& tally = tallies_[query.text];
  if (!tally) tally = std::make_shared<Tally>(Tally{{.text = query.text}});
  return tally;
}

StatementStats& Context::stats(const std::shared_ptr<Tally>& tally) {
  if (!tally->listed) listed_.push_back(tally);
  tally->listed = true;
  return tally->stats;
}

std::vector<StatementStats> Context::take_stats() {
  warnings_.clear();
  warnings_given_ = 0;
  std::vector<StatementStats> all;
  for (const auto& tally : std::exchange(listed_, {})) {
    all.push_back(std::exchange(tally->stats, {.text = tally->stats.text}));
    tally->listed = false;
    if (tally.use_count() <= 2) tallies_.erase(tally->stats.text);  // no statement has it
  }
  return all;
}

void Context::end_round(const Query& statement, std::uint64_t round, std::uint64_t changes) const {
  if (settings.max_rounds != 0 && round > settings.max_rounds) {
    throw Error(Fault::Limit, fmt::format("this is not satisfied after {} rounds", settings.max_rounds),
                statement.place, "raise --max-rounds; or, to run a statement once, write `update` before it");
  }
  try {
    guard().check();
  } catch (Error& error) {
    error.place = statement.place;
    throw;
  }
  if (settings.on_round) settings.on_round({&statement, round, changes});
}

std::string name_of(const Context& context, const Relation& relation) {
  const std::string name = storage::value_text(context.dictionary(), relation.key().name);
  const bool ambiguous = std::ranges::any_of(context.visible_named(relation.key().name), [&](const Relation* other) {
    return other->key().arity != relation.key().arity && !other->empty();
  });
  return ambiguous ? fmt::format("{}/{}", name, relation.key().arity) : name;
}

}  // namespace associon::matcher
