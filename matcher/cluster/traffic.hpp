#pragma once

#include <absl/container/flat_hash_map.h>

#include <optional>
#include <vector>

#include "matcher/cluster/holdings.hpp"

namespace associon::matcher::cluster {

// A join is divided by one positive term, its anchor, of which each row is at one peer. Other terms that have the
// unknown by which the anchor is split, the pivot, can be split likewise. The rest must be copied, or wait for a later
// stage with another pivot.
struct Anchor {
  std::size_t literal = 0;
  std::optional<Unknown> pivot;
  double traffic = 0;
};

// Estimates how many rows a rule would move. All peers must ask the same questions, since some take a swap.
class Traffic {
 public:
  enum class Reach : std::uint8_t { InPlace, Split, Copy, Later };

  explicit Traffic(Holdings& holdings) : holdings_(holdings) {}

  // How to get at the rows of a term in a stage with this pivot. Within a condition its constants do not help.
  Reach reach(const Term& term, std::optional<Unknown> pivot, bool in_condition);
  // Whether about one of its rows agrees with each binding of these unknowns.
  bool is_lookup(const Term& term, const Bits& bound);
  // The best one. Nothing if the rule has no positive term.
  std::optional<Anchor> anchor_of(const Statement& rule);
  // What a relation that is still growing counts for.
  double rows_of_recursion() const;

 private:
  std::uint64_t matches(const Term& term, bool in_condition);
  bool is_small(const Term& term, bool in_condition);
  double weight(const Term& term, bool in_condition);
  double traffic_with(const Statement& rule, const Anchor& anchor);

  Holdings& holdings_;
  absl::flat_hash_map<std::vector<Id>, std::uint64_t> matches_;  // by name, and each constant after its column
};

// The term, if the literal is a positive one.
const Term* positive_term(const Literal& literal);
bool has_unknown(const Term& term, std::optional<Unknown> unknown);
void for_each_term(const Literal& literal, absl::FunctionRef<void(const Term&)> visit);

}  // namespace associon::matcher::cluster
