#pragma once

#include <absl/functional/function_ref.h>

#include <memory>
#include <vector>

#include "matcher/boxes/match.hpp"

namespace associon::matcher {

// Step 3 of a round: removes and creates what a statement's right side says, for a table of its solutions.
class RightSide {
 public:
  using Listener = absl::FunctionRef<void(const Relation& relation, const Table& rows, bool created)>;

  // The solutions have a column for each of `columns`.
  RightSide(Context& context, const Statement& statement, const std::vector<Operand>& columns);
  ~RightSide();

  bool outdated() const;
  // `changed` hears of the rows that really came or went.
  void fire(Table&& solutions, Listener changed);

 private:
  struct Action;

  void apply(const Effect& effect, Id name, Table& rows, Listener changed);

  Context& context_;
  Relation solutions_;
  std::vector<std::unique_ptr<Action>> actions_;  // removals first
};

// The unknowns that a right side takes from the left.
Bits unknowns_passed(const Statement& statement);
// Adds to the query's left side that the right term does not hold.
void add_unsatisfied(Query& query, const Effect& effect);
// Adds that an associon matches the removing term, and returns its name and components. Each `?` becomes an unknown.
Term add_match(Query& query, const Effect& effect, bool stored_only);

}  // namespace associon::matcher
