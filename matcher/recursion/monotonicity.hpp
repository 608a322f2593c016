#pragma once

#include <absl/container/inlined_vector.h>

#include <optional>
#include <span>
#include <vector>

#include "matcher/recursion/preference.hpp"

namespace associon::matcher {

// A recursion is monotone if a better row only ever leads to rows that are at least as good. Its result is then the
// same in any order of work, so it may run best first and be kept up instead of recomputed.
struct Monotonicity {
  // What that rests on, since values have no declared kinds: adding to a number keeps the order, but appending to a
  // name does not.
  struct Assumption {
    enum class Is : std::uint8_t { Number, Integer, Tuple, OfOneKind };
    std::uint32_t column = 0;
    absl::InlinedVector<std::uint32_t, 2> path;  // to a part of a tuple
    Is is = Is::Number;
    std::size_t length = 0;  // of a Tuple

    bool operator==(const Assumption&) const = default;
  };

  Preferences preferences;
  absl::flat_hash_map<const Relation*, std::vector<Assumption>> assumptions;
};

// Nothing if it is not known to be monotone.
std::optional<Monotonicity> monotonicity_of(Context& context, std::span<const Derivation> recursion,
                                            std::span<const Derivation> subsumptions = {});

// Checks rows against the assumptions about their relation.
class AssumptionCheck {
 public:
  AssumptionCheck(const storage::Dictionary& dictionary, std::span<const Monotonicity::Assumption> assumptions)
      : dictionary_(dictionary), assumptions_(assumptions), kinds_(assumptions.size()) {}

  bool passes(const Table& rows);

 private:
  bool passes(std::size_t number, Id value);

  const storage::Dictionary& dictionary_;
  std::span<const Monotonicity::Assumption> assumptions_;
  std::vector<std::optional<storage::Kind>> kinds_;  // the first that each has met
};

}  // namespace associon::matcher
