#pragma once

#include <absl/container/flat_hash_set.h>

#include <functional>
#include <optional>

#include "matcher/maintain/premises.hpp"
#include "matcher/maintain/ranks.hpp"

namespace associon::matcher {

// The backward half of backward/forward: tells whether a row that has lost a derivation has another that is well
// founded. Ranks end the search early, since a derivation from rows of lower rank will do. Failing one, it goes on into
// the premises of higher rank, and lowers those that it can derive from lower rows in turn.
class Support {
 public:
  // `is_overdeleted` tells the rows that count as gone.
  Support(Context& context, std::span<const Derivation> derivations, Ranks& ranks,
          std::function<bool(const Fact&)> is_overdeleted)
      : premises_(context, derivations), ranks_(ranks), is_overdeleted_(std::move(is_overdeleted)) {}

  // Lets the searches from now on go into this many premises in all.
  void allow(std::uint64_t premises) { allowance_ = premises; }
  // False does not mean that it has none.
  bool is_found(const Fact& fact, Rank rank);
  const Premises& premises() const { return premises_; }

 private:
  std::optional<Rank> derive_below(const Fact& fact, Rank bound, std::uint32_t depth);
  std::optional<Rank> lower(const Fact& fact, Rank bound, std::uint32_t depth);

  Premises premises_;
  Ranks& ranks_;
  std::function<bool(const Fact&)> is_overdeleted_;
  std::uint64_t allowance_ = 0;
  absl::flat_hash_set<Fact> entered_;
};

}  // namespace associon::matcher
