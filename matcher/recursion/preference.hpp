#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <optional>
#include <span>
#include <vector>

#include "matcher/recursion/derivation.hpp"

namespace associon::matcher {

// Which rows a relation prefers, and so keeps. Rows that agree in `key` compete, and one beats another if it is at
// least as good in every ordered column. `least` and `greatest` have one such column, the last. A subsumption may have
// several, as for a Pareto front, and further columns that play no part.
struct Preference {
  struct Column {
    std::uint32_t number = 0;
    Best best = Best::Least;
    bool strict = true;  // whether the winner has to be better here
  };

  // Of two rows with one key.
  bool is_as_good(const storage::Dictionary& dictionary, Row row, Row other) const;
  const Column* find(std::uint32_t column) const;

  Bits key;
  std::vector<Column> ordered;
  bool has_payload = false;  // columns that are neither
};
using Preferences = absl::flat_hash_map<const Relation*, Preference>;

// Those of the targets, leaving out the classes of an eqrel. Nothing if a subsumption has another shape, or lets
// equally good rows remove one another.
std::optional<Preferences> preferences_of(std::span<const Derivation> derivations,
                                          std::span<const Derivation> subsumptions);

// `low < high` or `low <= high`, however it is written.
struct Inequality {
  const Expression* low;
  const Expression* high;
  bool strict;
};
std::optional<Inequality> inequality_of(const Expression& condition);

}  // namespace associon::matcher
