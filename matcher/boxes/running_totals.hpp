#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <optional>
#include <vector>

#include "matcher/boxes/search.hpp"
#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/evaluator.hpp"

namespace associon::matcher {

// Prefix sums for a count or a sum of integers whose body limits one of its unknowns by outer ones, as a rank or a
// running total does. The body is solved once without those limits, and each aggregate then takes two searches. That is
// done for a group of solutions once adding them up again and again has cost about as much.
class RunningTotals {
 public:
  // Null if the aggregate is not of that kind.
  static std::unique_ptr<RunningTotals> of(Context& context, const Query& query, const Expression& aggregate,
                                           unsigned worker);
  RunningTotals(Context& context, const Query& query, const Expression& aggregate, unsigned worker);

  // Nothing if the aggregate has to be computed. It never fails.
  std::optional<Scalar> recall(const Id* bindings);
  // Tells how many solutions that took.
  void note(const Id* bindings, std::uint64_t solutions);

 private:
  struct Group {
    std::uint64_t spent = 0;
    std::uint64_t next_try = 0;
    std::vector<Id> values;                // of the limited unknown, in order
    std::vector<expression::Wide> totals;  // before each value, and after the last; empty until they are made
  };

  bool split_body();
  std::vector<Id>& key_of(const Id* bindings);
  void add_up(Group& group);

  Context& context_;
  const Query& query_;
  const Expression& aggregate_;
  unsigned worker_;
  Unknown limited_ = 0;
  std::vector<std::pair<Op, Evaluator>> limits_;
  Body rest_;
  Bits outer_;  // the unknowns that the rest and the value need from outside: they name a group
  Bits wanted_;
  std::unique_ptr<Search> search_;
  std::vector<Id> bindings_;
  std::vector<Id> key_;
  absl::flat_hash_map<std::vector<Id>, Group> groups_;
  std::uint64_t epoch_ = 0;
};

}  // namespace associon::matcher
