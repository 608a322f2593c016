#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <span>
#include <vector>

#include "matcher/delta/delta_rule.hpp"
#include "matcher/recursion/choice_domains.hpp"
#include "matcher/recursion/derivation.hpp"
#include "matcher/recursion/lattice.hpp"

namespace associon::matcher {

// What the rounds of a Soufflé program do besides adding rows.
struct PruningRules {
  bool empty() const { return choices.empty() && subsumptions.empty(); }

  std::span<const ChoiceDomain* const> choices;  // with any of these, the relations must start empty
  std::span<const Derivation> subsumptions;      // their rows are taken out of their targets
};

// Whether it has choice domains and nothing else.
bool only_chooses(const ChoiceDomain& choice);

// Makes rounds obey choice domains, lattices, size limits and subsumptions, and counts them.
class Pruning {
 public:
  // `added_to` gives the rows that the last round added to a relation of the recursion, and null for any other.
  Pruning(Context& context, PruningRules rules, absl::FunctionRef<Relation*(const Relation&)> added_to);

  // May drop or replace the rows that a round is about to add.
  void admit(Relation& target, Table& rows);
  // Once it has added them: takes rows out of the targets, and out of what was added.
  void review();
  // Whether review() has anything to do.
  bool reviews() const;

 private:
  struct Subsumed {
    explicit Subsumed(Relation& own) : added(own), rows(own.width()) {}
    Relation& added;
    Output rows;
  };

  void remove_subsumed(std::vector<DeltaRule>& rules);

  Context& context_;
  PruningRules rules_;
  ChoiceDomains domains_;
  std::map<Relation*, LatticeRows> lattices_;
  std::map<Relation*, Subsumed> subsumed_;
  std::vector<DeltaRule> new_losers_;
  std::vector<DeltaRule> new_winners_;
  std::uint64_t rounds_ = 0;
  bool full_ = false;  // a relation has reached its limit
};

}  // namespace associon::matcher
