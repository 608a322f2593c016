#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "matcher/plan/specialise.hpp"
#include "matcher/rules/upkeep.hpp"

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
  bool stepwise = true;  // otherwise every change recomputes it
  bool needed = false;   // whether it is derived even if nothing reads it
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

  void listen();
  bool try_upkeep();
  void derive(std::size_t first_head);
  const Split* parts();

  Context& context_;
  StratumRules rules_;
  bool stale_;
  bool plain_ = true;  // no recursion, and nothing that depends on the order
  std::function<void(Stratum&)> touched_;
  std::optional<Split> split_;
  Inputs inputs_;
  std::vector<std::unique_ptr<Alarm>> alarms_;
  std::unique_ptr<Upkeep> upkeep_;
  bool by_parts_ = false;
};

}  // namespace associon::matcher
