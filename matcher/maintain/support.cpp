#include "matcher/maintain/support.hpp"

#include <algorithm>

namespace associon::matcher {
namespace {

// Of a row's derivations, the search goes on into this many: those whose premises are lowest.
constexpr std::size_t kDerivationsTried = 8;
constexpr Rank kNoRank = ~Rank{0};

}  // namespace

bool Support::is_found(const Fact& fact, Rank rank) {
  entered_.clear();
  if (allowance_ > 0) entered_.insert(fact);
  return derive_below(fact, rank, 0).has_value();
}

// Finds a derivation whose premises all have ranks below `bound`, and returns the highest of them.
std::optional<Rank> Support::derive_below(const Fact& fact, Rank bound, std::uint32_t depth) {
  struct Way {
    Rank highest;
    std::vector<Fact> premises;
  };
  std::vector<Way> ways;
  std::optional<Rank> found;
  premises_.for_each(fact, [&](std::span<const Fact> premises) {
    Rank highest = 0;
    for (const Fact& premise : premises) {
      highest = std::max(highest, ranks_.find(*premise.relation, premise.row).value_or(kNoRank));
      if ((highest >= bound && allowance_ == 0) || is_overdeleted_(premise)) return true;
    }
    if (highest < bound) {
      found = highest;
    } else if (ways.size() < kDerivationsTried || highest < ways.back().highest) {
      if (ways.size() == kDerivationsTried) ways.pop_back();
      ways.insert(std::ranges::upper_bound(ways, highest, {}, &Way::highest),
                  {highest, {premises.begin(), premises.end()}});
    }
    return !found;
  });
  for (const Way& way : found ? std::span<Way>() : ways) {
    std::optional<Rank> highest = 0;
    for (auto premise = way.premises.begin(); highest && premise != way.premises.end(); ++premise) {
      const std::optional<Rank> rank = lower(*premise, bound, depth + 1);
      highest = rank ? std::max(highest, rank) : std::nullopt;
    }
    if (highest) return highest;
  }
  return found;
}

// Gives the fact a rank below `bound`, if it has none, and returns it.
std::optional<Rank> Support::lower(const Fact& fact, Rank bound, std::uint32_t depth) {
  const std::optional<Rank> rank = ranks_.find(*fact.relation, fact.row);
  if (!rank || rank < bound) return rank;
  if (allowance_ == 0 || bound < 2 || depth >= Ranks::kStep || !entered_.insert(fact).second) return std::nullopt;
  --allowance_;
  const std::optional<Rank> below = derive_below(fact, bound - 1, depth);
  if (!below) return std::nullopt;
  // The rows on the way up share the gap evenly.
  const Rank lowered = *below + std::max<Rank>(1, (bound - *below) / (depth + 1));
  ranks_.set(*fact.relation, fact.row, lowered);
  return lowered;
}

}  // namespace associon::matcher
