#pragma once

#include <absl/functional/function_ref.h>

#include "tests/oracle/associons.hpp"
#include "tests/oracle/syntax.hpp"

namespace oracle {

// Solves a left side by nested loops.
class Solver {
 public:
  using Visit = absl::FunctionRef<void()>;

  // Each row tried takes one from `fuel`.
  Solver(const Associons& associons, std::size_t slots, std::int64_t& fuel)
      : bindings(slots), associons_(associons), fuel_(fuel) {}

  // Calls `visit` with `bindings` set to each solution. Throws Refused if an operation fails for one.
  void solve(const Node& left, Visit visit);
  // The associon that a positive right term stands for.
  Row build(const Node& term);
  void matches(const Node& term, const Associons& among, absl::FunctionRef<void(const Row&)> visit);

  Row bindings;

 private:
  void each(const Node& node, Visit visit);
  void each_from(const std::vector<Node>& parts, std::size_t first, Visit visit);
  void each_comparison(const Node& node, Visit visit);
  void each_member(const Node& node, Visit visit);
  // Goes on past a literal that depends on a failed value.
  void pass_failed(const Node& node, Visit visit);
  // The solutions of a body inside another; false if an operation fails for one.
  bool each_inner(const Node& body, Visit visit);
  void match(const Node& pattern, Value value, Visit visit);
  void match_from(const std::vector<Node>& patterns, const Row& values, std::size_t first, Visit visit);
  bool has_failure(const Node& pattern);
  Value evaluate(const Node& node);
  Value aggregate(const Node& node);
  // As a set. It may leave out members that do not begin with `first`, unless that is null.
  Value relation(Value name, Value first) const;
  Value image(const Node& node);

  const Associons& associons_;
  std::int64_t& fuel_;
  int failures_ = 0;       // of the binding in hand
  bool doubtful_ = false;  // something has failed in a place for which the language does not settle the result
};

}  // namespace oracle
