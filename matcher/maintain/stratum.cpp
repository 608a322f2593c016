#include "matcher/maintain/stratum.hpp"

#include <algorithm>

#include "matcher/maintain/ledger.hpp"
#include "matcher/maintain/orders.hpp"
#include "matcher/recursion/delegate.hpp"
#include "matcher/recursion/fixpoint.hpp"
#include "matcher/spill/on_disk.hpp"
#include "matcher/tuning.hpp"
#include "storage/spill/row_set.hpp"

namespace associon::matcher {

class Stratum::Alarm final : public storage::Observer {
 public:
  Alarm(Stratum& stratum, Relation& relation) : Observer(relation), stratum_(stratum) {}

  void on_insert(const Table&) override { stratum_.touched_(stratum_); }
  void on_erase(const Table&) override { stratum_.touched_(stratum_); }
  bool follows_wholesale() const override { return true; }
  void on_replace() override { stratum_.touched_(stratum_); }

 private:
  Stratum& stratum_;
};

Stratum::Stratum(Context& context, StratumRules rules, bool stale, std::function<void(Stratum&)> touched)
    : context_(context),
      rules_(std::move(rules)),
      stale_(stale),
      touched_(std::move(touched)),
      ranks_(context, rules_.heads) {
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

std::uint64_t Stratum::size() const {
  std::uint64_t rows = 0;
  for (const Relation* head : rules_.heads) rows += head->size();
  return rows;
}

void Stratum::study() {
  if (chooser_) return;
  const std::vector<Derivation>& derivations = rules_.derivations;
  chooser_.emplace(context_, derivations, pruning());
  const bool doubles = chooser_->strategy() == Strategy::Reachability && chooser_->split() == nullptr;
  if (doubles) linear_ = linearised(context_, derivations, queries_);
  if (!linear_.empty()) chooser_.emplace(context_, linear_);

  const absl::flat_hash_set<const Relation*> heads(rules_.heads.begin(), rules_.heads.end());
  // Plain rounds that double paths take far longer than the search that ranks would rule out.
  rankable_ = chooser_->is_recursive() && chooser_->strategy() != Strategy::UnionFind && (!doubles || !linear_.empty());
  maintainable_ = true;
  for (const Derivation& derivation : derivations) {
    maintainable_ = maintainable_ && is_pure(derivation.clause);
    for (const Read& read : reads_of(context_, derivation.clause))
      rankable_ = rankable_ && (read.slot || !heads.contains(read.relation));
  }
  const bool replays =
      rules_.subsumptions.empty() &&
      std::ranges::count(derivations, Best::No, &Derivation::best) == std::ssize(derivations) &&
      std::ranges::all_of(rules_.choices, [](const ChoiceDomain* choice) { return only_chooses(*choice); });
  maintainable_ = maintainable_ && (rules_.choices.empty() ? chooser_->monotonicity() != nullptr : replays);
  // Ranks are kept in the store, which the relations of views are not.
  const auto is_scratch = [&](const Relation* head) { return context_.is_scratch(*head); };
  rankable_ = rankable_ && maintainable_ && std::ranges::none_of(rules_.heads, is_scratch);
}

// It changes as the stratum gets or loses its ranks, and as its keys become many or few.
Stratum::Method Stratum::method() {
  study();
  if (!maintainable_ || !assumptions_hold_) return Method::Recompute;
  const bool ranked = rankable_ && ranks_.known();
  if (!rules_.choices.empty()) return ranked || !chooser_->is_recursive() ? Method::Replay : Method::Recompute;
  if (ranked) return Method::BackwardForward;
  const Split* split = chooser_->split();
  return split != nullptr && count_keys(*split) >= tuning.fewest_keys_redone ? Method::PerKey
                                                                             : Method::DeleteAndRederive;
}

Upkeep* Stratum::upkeep() {
  if (const Method now = method(); std::exchange(method_, now) != now) upkeep_.reset();
  // Its rounds know which relations were partial when they were made.
  if (std::exchange(evictions_, context_.store.evictions()) != context_.store.evictions()) upkeep_.reset();
  if (upkeep_ || method_ == Method::Recompute) return upkeep_.get();
  const Maintained stratum{context_,
                           maintained(),
                           pruning(),
                           inputs_,
                           rankable_ && ranks_.known() ? &ranks_ : nullptr,
                           derivation_time_of(context_, *rules_.heads.front())};
  upkeep_ = method_ == Method::PerKey   ? make_per_key(stratum, *chooser_->split())
            : method_ == Method::Replay ? make_replay(stratum)
                                        : make_backward_forward(stratum);
  return upkeep_.get();
}

void Stratum::keep_orders() {
  const auto is_large = [](const Relation* relation) { return relation->size() >= tuning.smallest_ordered_relation; };
  if (stale_ || (std::ranges::none_of(rules_.heads, is_large) && std::ranges::none_of(rules_.inputs, is_large))) return;
  if (Upkeep* own = upkeep()) matcher::keep_orders(context_, *own);
}

bool Stratum::try_upkeep() {
  std::uint64_t changed = 0;
  std::uint64_t rows = 0;
  for (const auto& [relation, input] : inputs_) {
    if (input->changes.is_wholesale() && !input->changes.empty()) return false;
    changed += input->changes.added().size() + input->changes.removed().size();
    rows += relation->size();
  }
  if (changed == 0) return true;
  Upkeep* const own = changed > 64 + rows / 2 ? nullptr : upkeep();
  if (own == nullptr) return false;
  for (const auto& [relation, input] : inputs_) {
    if (input->changes.empty()) continue;
    input->added.replace(input->changes.added().copy());
    input->removed.replace(input->changes.removed().copy());
  }
  try {
    if (!own->run()) return false;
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

// Ranks cost time and room, which a program that is only run once should not pay. So they are made for a stored
// database, where changes are to be expected, and wherever upkeep has had to give way.
std::optional<std::uint64_t> Stratum::rows_to_rank() const {
  const Split* split = chooser_->split();
  if (!rankable_) return std::nullopt;
  if (!stale_) {
    const bool by_keys = split != nullptr && count_keys(*split) >= tuning.most_keys_ranked;
    return by_keys ? std::nullopt : std::optional(tuning.rows_ranked_on_need);
  }
  // Several processes keep no common rounds.
  if (context_.store.disk() == nullptr || split != nullptr || delegate != nullptr) return std::nullopt;
  // A choice cannot be kept up at all without them.
  return rules_.choices.empty() ? tuning.rows_ranked_at_once : tuning.rows_ranked_on_need;
}

// Derives all anew, with the heads from this one on emptied first. Their readers hear of the difference only.
void Stratum::derive(std::size_t first_head, std::optional<std::uint64_t> ranked) {
  for (std::size_t i = first_head; i < rules_.heads.size(); ++i) {
    if (!rules_.heads[i]->empty()) return rules_.heads[i]->refill([&] { derive(i + 1, ranked); });
  }
  const auto start = std::chrono::steady_clock::now();
  if (ranked) ranks_.begin_anew(*ranked);
  Fixpoint fixpoint(context_, ranked ? maintained() : rules_.derivations, pruning(), ranked ? &ranks_ : nullptr);
  fixpoint.run();
  assumptions_hold_ = fixpoint.assumptions_hold();
  if (chooser_->is_recursive())
    note_derivation_time(context_, *rules_.heads.front(), std::chrono::steady_clock::now() - start);
}

// Otherwise it is derived on disk, without ranks.
bool Stratum::derive_if_it_fits(std::optional<std::uint64_t> ranked) {
  if (!pruning().empty() || !can_run_on_disk(context_, rules_.derivations)) return derive(0, ranked), true;
  if (context_.attempt([&] { derive(0, ranked); })) return true;
  ranks_.forget();
  const auto start = std::chrono::steady_clock::now();
  for (Relation* head : rules_.heads) head->replace(storage::spill_rows(Table(head->width()), *head->spill()));
  run_on_disk(context_, rules_.derivations);
  if (chooser_->is_recursive())
    note_derivation_time(context_, *rules_.heads.front(), std::chrono::steady_clock::now() - start);
  return false;
}

bool Stratum::is_one_step() const { return stale_ && plain_ && rules_.heads.front()->empty(); }

void Stratum::derive_together(std::span<Stratum* const> strata) {
  std::vector<Derivation> all;
  for (const Stratum* stratum : strata) std::ranges::copy(stratum->rules_.derivations, std::back_inserter(all));
  run_fixpoint(strata.front()->context_, all);
  for (Stratum* stratum : strata) {
    stratum->ranks_.forget();
    stratum->listen();
  }
}

void Stratum::update() {
  if (!stale_ && try_upkeep()) return;
  study();
  const std::optional<std::uint64_t> ranked = rows_to_rank();
  make_stale();
  derive_if_it_fits(ranked) && ranked&& assumptions_hold_ ? ranks_.end() : ranks_.forget();
  listen();
}

}  // namespace associon::matcher
