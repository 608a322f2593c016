#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <vector>

#include "matcher/maintain/ranks.hpp"
#include "matcher/maintain/upkeep.hpp"
#include "matcher/plan/specialise.hpp"

namespace associon::matcher {

// A definition with its statements specialised. Clauses point into it.
struct Source {
  std::shared_ptr<const Definition> definition;
  std::vector<std::unique_ptr<Specialised>> statements;  // null for a fact, which needs no clause of its own
  bool depends_on_catalogue = false;
};

// What a stratum is made of. Two that are equal derive the same rows.
struct StratumRules {
  std::vector<std::shared_ptr<const Source>> sources;
  std::vector<Relation*> heads;
  std::vector<Derivation> derivations;
  std::vector<Derivation> subsumptions;  // their rows are taken out of their targets
  std::vector<const ChoiceDomain*> choices;
  std::vector<Relation*> inputs;
  bool needed = false;  // whether it is derived even if nothing reads it
};

// Derived relations that depend on one another, and what keeps them up to date.
class Stratum {
 public:
  // `touched` is called whenever an input changes, unless the stratum is stale. A stale one is yet to be derived.
  Stratum(Context& context, StratumRules rules, bool stale, std::function<void(Stratum&)> touched);
  ~Stratum();

  const StratumRules& rules() const { return rules_; }
  bool is_stale() const { return stale_; }
  void make_stale();
  // The inputs must be up to date.
  void update();
  // Whether it is yet to be derived, in one round. Such strata can be derived side by side.
  bool is_one_step() const;
  static void derive_together(std::span<Stratum* const> strata);
  void keep_orders();

  // Its place among the strata, which the owner keeps.
  std::size_t position = 0;
  bool suspect = false;  // whether it, or one that it depends on, may be out of date
  std::vector<Stratum*> upstream;
  std::vector<Stratum*> downstream;

 private:
  class Alarm;

  enum class Method : std::uint8_t { Recompute, DeleteAndRederive, BackwardForward, PerKey, Replay };

  PruningRules pruning() const { return {rules_.choices, rules_.subsumptions}; }
  // The same rules, but linear if they make a relation transitive.
  std::span<const Derivation> maintained() const { return linear_.empty() ? rules_.derivations : linear_; }
  std::uint64_t size() const;
  void study();
  void listen();
  Method method();
  Upkeep* upkeep();
  bool try_upkeep();
  std::optional<std::uint64_t> rows_to_rank() const;
  bool derive_if_it_fits(std::optional<std::uint64_t> ranked);
  void derive(std::size_t first_head, std::optional<std::uint64_t> ranked);

  Context& context_;
  StratumRules rules_;
  bool stale_;
  bool plain_ = true;  // no recursion, and nothing that depends on the order
  std::function<void(Stratum&)> touched_;

  // What study() finds.
  std::optional<StrategyChooser> chooser_;
  std::deque<Query> queries_;  // of linear_
  std::vector<Derivation> linear_;
  bool maintainable_ = false;
  bool rankable_ = false;

  Inputs inputs_;
  std::vector<std::unique_ptr<Alarm>> alarms_;
  Ranks ranks_;
  bool assumptions_hold_ = true;  // as far as this process has seen
  Method method_ = Method::Recompute;
  std::unique_ptr<Upkeep> upkeep_;
  std::uint64_t evictions_ = 0;  // of the store, when that was last asked for
};

}  // namespace associon::matcher
