#pragma once

#include <cstdint>
#include <vector>

#include "matcher/context.hpp"

namespace associon::matcher {

// Which value a y keeps: the least or, with a seed, a repeatable random one. For that, values are set round a circle
// by a hash of themselves, and the choice is the first after a random point. So the choice among several sets is the
// choice among their choices, and a set kept in order serves every round.
class Choice {
 public:
  // A value and its place on the circle, which is 0 without a seed.
  struct Candidate {
    std::uint32_t angle = 0;
    Id id = 0;
    bool operator==(const Candidate&) const = default;
  };

  explicit Choice(const Context& context)
      : dictionary_(&context.dictionary()), guard_(&context.guard()), seed_(context.settings.seed) {}

  bool is_random() const { return seed_.has_value(); }
  Candidate candidate(Id id) const { return {seed_ ? static_cast<std::uint32_t>(next(*seed_, id) >> 32) : 0, id}; }
  bool less(Candidate a, Candidate b) const {
    return a.angle != b.angle ? a.angle < b.angle : dictionary_->compare(a.id, b.id) < 0;
  }

  // The random point depends on the round and on the values of the unknowns before: first(), then next() for each.
  std::uint64_t first(std::uint64_t round) const { return seed_ ? mix(mix(*seed_) + round) : 0; }
  std::uint64_t next(std::uint64_t state, Id value) const {
    return seed_ ? mix(state ^ dictionary_->fingerprint(value)) : 0;
  }
  static std::uint32_t start(std::uint64_t state) { return static_cast<std::uint32_t>(state); }

  // Step 2 of a round. Each row begins with the unknowns of query.order.
  void apply(const Query& query, std::uint64_t round, std::size_t width, std::vector<Id>& rows) const;

 private:
  static std::uint64_t mix(std::uint64_t state);

  const storage::Dictionary* dictionary_;
  const storage::Guard* guard_;
  std::optional<std::uint64_t> seed_;
};

bool has_choice(const Query& query);

}  // namespace associon::matcher
