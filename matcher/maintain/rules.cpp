#include "matcher/maintain/rules.hpp"

#include <absl/cleanup/cleanup.h>

#include <algorithm>

#include "matcher/maintain/ledger.hpp"
#include "matcher/maintain/stratify.hpp"

namespace associon::matcher {
namespace {

bool is_outdated(const Source& source) {
  return source.depends_on_catalogue &&
         std::ranges::any_of(source.statements, [](const auto& special) { return special && special->outdated(); });
}

bool are_same(const StratumRules& a, const StratumRules& b) {
  return a.sources == b.sources && a.heads == b.heads && a.inputs == b.inputs;
}

// The first of the strata that are due, and those of the next few that can be derived beside it.
std::vector<Stratum*> batch_of(std::span<Stratum* const> due) {
  constexpr std::size_t kLookAhead = 64;
  std::vector<Stratum*> batch{due.front()};
  if (!due.front()->is_one_step()) return batch;
  for (Stratum* stratum : due.first(std::min(due.size(), kLookAhead)).subspan(1)) {
    if (stratum->suspect && stratum->is_one_step() && std::ranges::none_of(stratum->upstream, &Stratum::suspect))
      batch.push_back(stratum);
  }
  return batch;
}

}  // namespace

void Rules::name_heads(Definitions definitions) {
  context_.derived.clear();
  const auto derive = [&](Id name, std::size_t length) {
    const auto arity = static_cast<std::uint32_t>(length);
    if (!context_.derived.emplace(name, arity).second) return;
    context_.stored(name, arity);
    context_.visible(name, arity);
  };
  for (const auto& definition : definitions) {
    for (const Statement& statement : definition->statements) {
      for (const Effect& effect : statement.right) derive(effect.term.name.value, effect.term.components.size());
    }
    for (const ChoiceDomain& choice : definition->choices) derive(choice.name, choice.arity);
  }
}

// Without `stale`, a stratum that differs from all present ones is stale.
void Rules::rebuild(Definitions definitions, const Stale* stale) {
  name_heads(definitions);
  std::vector<StratumRules> layers;
  // Making clauses can make relations, which a rule may have to cover.
  do {
    absl::flat_hash_map<const Definition*, std::shared_ptr<const Source>> kept;
    for (auto& source : std::exchange(sources_, {})) {
      if (!is_outdated(*source)) kept[source->definition.get()] = source;
    }
    for (const auto& definition : definitions) {
      const auto found = kept.find(definition.get());
      sources_.push_back(found != kept.end() ? found->second : make_source(context_, definition));
    }
    layers = stratify(context_, sources_);
  } while (outdated());

  std::vector<std::unique_ptr<Stratum>> old = std::exchange(strata_, {});
  const auto old_by_head = std::exchange(by_head_, {});
  suspects_.clear();
  for (StratumRules& layer : layers) {
    const auto before = old_by_head.find(layer.heads.front());
    std::unique_ptr<Stratum> stratum;
    if (before != old_by_head.end() && old[before->second->position] && are_same(before->second->rules(), layer)) {
      stratum = std::move(old[before->second->position]);
    } else {
      const bool is_stale = stale == nullptr || stale->contains(layer.heads.front());
      stratum = std::make_unique<Stratum>(context_, std::move(layer), is_stale,
                                          [this](Stratum& touched) { suspect(touched); });
    }
    stratum->upstream.clear();
    stratum->downstream.clear();
    stratum->suspect = stratum->suspect || stratum->is_stale();
    for (const Relation* input : stratum->rules().inputs) {
      const auto found = by_head_.find(input);
      if (found == by_head_.end()) continue;
      stratum->upstream.push_back(found->second);
      found->second->downstream.push_back(stratum.get());
      stratum->suspect = stratum->suspect || found->second->suspect;
    }
    if (stratum->suspect) suspects_.push_back(stratum.get());
    for (const Relation* head : stratum->rules().heads) by_head_[head] = stratum.get();
    strata_.push_back(std::move(stratum));
  }
  for (std::size_t position = 0; position < strata_.size(); ++position) strata_[position]->position = position;
  std::vector<Relation*> dropped;
  for (const auto& stratum : old) {
    if (stratum)
      std::ranges::copy_if(stratum->rules().heads, std::back_inserter(dropped),
                           [&](const Relation* head) { return !by_head_.contains(head); });
  }
  old.clear();
  for (Relation* head : dropped) {
    head->clear();
    clear_ledgers(context_, *head);
  }
}

void Rules::redefine(Definitions definitions) { rebuild(definitions, nullptr); }

void Rules::restore(Definitions definitions, const Stale& stale) { rebuild(definitions, &stale); }

void Rules::forget() {
  strata_.clear();
  by_head_.clear();
  suspects_.clear();
}

bool Rules::outdated() {
  const std::size_t relations = context_.store.relations().size();
  return std::exchange(relations_seen_, relations) != relations &&
         std::ranges::any_of(sources_, [](const auto& source) { return is_outdated(*source); });
}

Rules::Stale Rules::stale() const {
  Stale heads;
  for (const Stratum* stratum : suspects_) {
    if (stratum->is_stale()) heads.insert(stratum->rules().heads.begin(), stratum->rules().heads.end());
  }
  return heads;
}

void Rules::make_stale() {
  for (const auto& stratum : strata_) {
    stratum->make_stale();
    suspect(*stratum);
  }
}

void Rules::suspect(Stratum& stratum) {
  // What changes while a stratum is updated is either its own heads, whose readers are suspects already, or inputs
  // whose change is taken back for a moment.
  if (stratum.suspect || updating_) return;
  std::size_t next = suspects_.size();
  stratum.suspect = true;
  for (suspects_.push_back(&stratum); next < suspects_.size(); ++next) {
    for (Stratum* reader : suspects_[next]->downstream) {
      if (!std::exchange(reader->suspect, true)) suspects_.push_back(reader);
    }
  }
}

// The suspects among them and upstream of them, in order.
std::vector<Stratum*> Rules::due_for(std::vector<Stratum*> wanted) const {
  std::vector<Stratum*> due = std::move(wanted);
  absl::flat_hash_set<const Stratum*> seen;
  std::erase_if(due, [&](const Stratum* stratum) { return !stratum->suspect || !seen.insert(stratum).second; });
  for (std::size_t next = 0; next < due.size(); ++next) {
    for (Stratum* read : due[next]->upstream) {
      if (read->suspect && seen.insert(read).second) due.push_back(read);
    }
  }
  std::ranges::sort(due, {}, &Stratum::position);
  return due;
}

void Rules::update(Stratum& wanted, const AfterBatch& after_each) {
  if (!wanted.suspect) return;
  const std::vector<Stratum*> due = due_for({&wanted});
  updating_ = true;
  const absl::Cleanup done = [this] { updating_ = false; };
  for (std::size_t next = 0; next < due.size(); ++next) {
    if (!due[next]->suspect) continue;
    context_.store.make_room();
    const std::vector<Stratum*> batch = batch_of(std::span(due).subspan(next));
    for (const Stratum* stratum : batch) {
      if (stratum->is_stale() && context_.store.disk() != nullptr) rederived_.insert(stratum->rules().heads.front());
    }
    batch.size() > 1 ? Stratum::derive_together(batch) : batch.front()->update();
    for (Stratum* stratum : batch) stratum->suspect = false;
    if (after_each) after_each(batch);
  }
  if (suspects_.size() > 2 * strata_.size()) {
    suspects_.clear();
    for (const auto& stratum : strata_) {
      if (stratum->suspect) suspects_.push_back(stratum.get());
    }
  }
}

void Rules::refresh(Relation& relation) {
  if (const auto found = by_head_.find(&relation); found != by_head_.end()) update(*found->second);
}

void Rules::refresh_all(bool all) {
  for (Stratum* stratum : std::vector(suspects_)) {
    if (all || stratum->rules().needed || !stratum->is_stale()) update(*stratum);
  }
  std::erase_if(suspects_, [](const Stratum* stratum) { return !stratum->suspect; });
}

void Rules::derive_once(std::span<Relation* const> wanted, absl::FunctionRef<void(Relation&)> done_with) {
  std::vector<Stratum*> last;
  for (const Relation* relation : wanted) {
    if (const auto found = by_head_.find(relation); found != by_head_.end()) last.push_back(found->second);
  }
  const std::vector<Stratum*> due = due_for(last);
  absl::flat_hash_map<const Relation*, std::size_t> users;
  for (const Stratum* stratum : due) {
    for (const Relation* input : stratum->rules().inputs) ++users[input];
    for (const Relation* head : stratum->rules().heads) ++users[head];
  }
  // No stratum may listen to what is freed, so all that were derived together stop before anything goes.
  const auto after_each = [&](std::span<Stratum* const> batch) {
    for (Stratum* stratum : batch) stratum->make_stale();
    for (const Stratum* stratum : batch) {
      for (const auto* relations : {&stratum->rules().inputs, &stratum->rules().heads}) {
        for (Relation* relation : *relations) {
          if (--users[relation] == 0) done_with(*relation);
        }
      }
    }
  };
  for (Stratum* stratum : last) update(*stratum, after_each);
}

void Rules::keep_orders() {
  absl::flat_hash_set<const Relation*> due = std::exchange(rederived_, {});
  context_.store.for_each_change([&](const storage::Changes& changes) {
    const std::uint64_t size = changes.relation().size();
    if (std::bit_width(size) > std::bit_width(changes.size_before())) due.insert(&changes.relation());
  });
  const auto any_due = [&](const std::vector<Relation*>& relations) {
    return std::ranges::any_of(relations, [&](const Relation* relation) { return due.contains(relation); });
  };
  for (const auto& stratum : due.empty() ? std::span<std::unique_ptr<Stratum>>() : strata_) {
    if (any_due(stratum->rules().heads) || any_due(stratum->rules().inputs)) stratum->keep_orders();
  }
}

std::vector<Relation*> Rules::sources_of(Relation& relation) const {
  std::vector<Relation*> found{&relation};
  absl::flat_hash_set<const Stratum*> seen;
  for (std::size_t next = 0; next < found.size(); ++next) {
    const auto stratum = by_head_.find(found[next]);
    if (stratum == by_head_.end() || !seen.insert(stratum->second).second) continue;
    std::ranges::copy(stratum->second->rules().inputs, std::back_inserter(found));
  }
  return found;
}

const Definition* Rules::deriver(Relation& relation, Row row) {
  Relation only(relation.width());
  only.insert(row);
  const StratumRules& rules = by_head_.at(&relation)->rules();
  for (const Derivation& derivation : rules.derivations) {
    if (derivation.target != &relation) continue;
    Clause clause = derivation.clause;
    clause.slots.push_back({&only, derivation.row, false, true});
    if (solve(context_, std::move(clause), derivation.row).empty()) continue;
    for (const auto& source : rules.sources) {
      for (std::size_t i = 0; i < source->statements.size(); ++i) {
        const auto& special = source->statements[i];
        if (derivation.clause.query == (special ? &special->query() : &source->definition->statements[i]))
          return source->definition.get();
      }
    }
  }
  return nullptr;
}

}  // namespace associon::matcher
