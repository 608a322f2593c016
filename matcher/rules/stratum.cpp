#include "matcher/rules/stratum.hpp"

#include <algorithm>

#include "matcher/rules/orders.hpp"
#include "matcher/rules/pruning.hpp"
#include "matcher/schedule/fixpoint.hpp"

namespace associon::matcher {

class Stratum::Alarm final : public storage::Observer {
 public:
  Alarm(Stratum& stratum, Relation& relation) : Observer(relation), stratum_(stratum) {}

  void on_insert(const Table&) override { stratum_.touched_(stratum_); }
  void on_erase(const Table&) override { stratum_.touched_(stratum_); }

 private:
  Stratum& stratum_;
};

Stratum::Stratum(Context& context, StratumRules rules, bool stale, std::function<void(Stratum&)> touched)
    : context_(context), rules_(std::move(rules)), stale_(stale), touched_(std::move(touched)) {
  if (rules_.stepwise) split_ = find_split(context, rules_.derivations);
  plain_ = rules_.choices.empty() && rules_.subsumptions.empty() && rules_.heads.size() == 1;
  for (const Derivation& derivation : rules_.derivations) {
    plain_ = plain_ && derivation.best == Best::No && is_pure(derivation.clause) &&
             std::ranges::count(reads_of(context, derivation.clause), derivation.target, &Read::relation) == 0;
  }
  if (!stale) listen();
}

Stratum::~Stratum() = default;

void Stratum::listen() {
  stale_ = false;
  for (Relation* relation : rules_.inputs) {
    inputs_[relation] = std::make_unique<Input>(*relation);
    alarms_.push_back(std::make_unique<Alarm>(*this, *relation));
  }
}

void Stratum::make_stale() {
  stale_ = true;
  upkeep_.reset();
  alarms_.clear();
  inputs_.clear();
}

const Split* Stratum::parts() { return split_ && has_many_parts(*split_) ? &*split_ : nullptr; }

void Stratum::keep_orders() {
  if (rules_.stepwise) matcher::keep_orders(context_, rules_.derivations, parts());
}

bool Stratum::try_upkeep() {
  std::uint64_t changed = 0;
  std::uint64_t rows = 0;
  for (const auto& [relation, input] : inputs_) {
    changed += input->changes.added().size() + input->changes.removed().size();
    rows += relation->size();
  }
  if (changed == 0) return true;
  if (!rules_.stepwise || changed > 64 + rows / 2) return false;
  for (const auto& [relation, input] : inputs_) {
    const auto copy = [](const Table& table) { return table.copy(); };
    if (input->changes.empty()) continue;
    input->added.replace(copy(input->changes.added()));
    input->removed.replace(copy(input->changes.removed()));
  }
  // The choice is made again whenever the relation has grown into, or shrunk out of, having many parts.
  const Split* split = parts();
  if (!upkeep_ || by_parts_ != (split != nullptr)) {
    by_parts_ = split != nullptr;
    upkeep_ = by_parts_ ? make_part_redoer(context_, rules_.derivations, *split, inputs_)
                        : make_rederiver(context_, rules_.derivations, inputs_);
  }
  try {
    if (!upkeep_->run()) return false;
  } catch (const storage::Error& error) {
    // On its way, upkeep joins rows that are never there together. Only a failure while recomputing counts.
    if (error.fault != storage::Fault::Program) throw;
    return false;
  }
  for (const auto& [relation, input] : inputs_) {
    input->changes.reset();
    input->added.clear();
    input->removed.clear();
  }
  return true;
}

// Derives all anew, with the heads from this one on emptied first. Their readers hear of the difference only.
void Stratum::derive(std::size_t first_head) {
  for (std::size_t i = first_head; i < rules_.heads.size(); ++i) {
    if (!rules_.heads[i]->empty()) return rules_.heads[i]->refill([&] { derive(i + 1); });
  }
  Fixpoint(context_, rules_.derivations, pruning_hooks(context_, rules_.choices, rules_.subsumptions)).run();
}

bool Stratum::is_one_step() const { return stale_ && plain_ && rules_.heads.front()->empty(); }

void Stratum::derive_together(std::span<Stratum* const> strata) {
  std::vector<Derivation> all;
  for (const Stratum* stratum : strata) std::ranges::copy(stratum->rules_.derivations, std::back_inserter(all));
  Fixpoint(strata.front()->context_, all).run();
  for (Stratum* stratum : strata) stratum->listen();
}

void Stratum::update() {
  if (!stale_ && try_upkeep()) return;
  make_stale();
  derive(0);
  listen();
}

}  // namespace associon::matcher
