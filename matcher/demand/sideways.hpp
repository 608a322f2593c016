#pragma once

#include <absl/container/flat_hash_map.h>

#include <vector>

#include "matcher/form/form.hpp"
#include "storage/support/bits.hpp"

namespace associon::matcher {

using storage::Bits;

// Sideways information passing: the literals of a body that have been passed so far, and which of them give each
// unknown its values. A read of a view takes its demand from those that bind its columns.
class Sideways {
 public:
  struct Step {
    std::vector<Literal> literals;  // as a demand rule has them: none can fail
    double rows = 1;                // for each binding of the steps that it needs
    // Its rows may grow with those of the rule in hand, so a demand that it feeds is part of a recursion.
    bool cyclic = false;
    // Its values come from a finite relation. Those of a recursion's own demand need not, and computing on them could
    // ask for ever new values: p(n) would demand p(n + 1).
    bool finite = true;
    bool computes = false;
  };

  const Bits& bound() const { return bound_; }
  bool are_finite(const Bits& unknowns) const { return unknowns.within(finite_); }

  // The step needs those of `unknowns` that are bound already, and binds the others.
  void add(Step step, const Bits& unknowns);
  // A literal that only tests. It narrows each demand that has its unknowns anyway.
  void add_filter(Literal literal) { filters_.push_back(std::move(literal)); }
  void limit_values(Unknown unknown, double count) { known_.at(unknown).values = count; }

  // These take bound unknowns.
  Body body_for(const Bits& unknowns) const;
  const Term* only_term_for(const Bits& unknowns) const;  // null if more than one term binds them
  bool is_cyclic(const Bits& unknowns) const;
  double values_of(const Bits& unknowns) const;  // an estimate of their distinct bindings
  // Without the unknowns that a cyclic step feeds.
  Sideways acyclic() const;

 private:
  struct Known {
    Bits steps;   // that bind it, with all that they need
    Bits anchor;  // likewise, those that show it to be finite
    double values = 1;
  };
  struct Passed : Step {
    Bits unknowns;
  };

  Bits steps_for(const Bits& unknowns) const;
  double rows_of(const Bits& steps) const;

  std::vector<Passed> steps_;
  std::vector<Literal> filters_;
  absl::flat_hash_map<Unknown, Known> known_;
  Bits bound_;
  Bits finite_;
  Bits cyclic_steps_;
};

}  // namespace associon::matcher
