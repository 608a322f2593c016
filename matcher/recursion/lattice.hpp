#pragma once

#include <absl/container/flat_hash_map.h>

#include <vector>

#include "matcher/context.hpp"

namespace associon::matcher {

// Keeps one row for each key of a relation whose last columns hold values of lattices. The relation starts empty.
class LatticeRows {
 public:
  LatticeRows(Context& context, const ChoiceDomain& lattice)
      : context_(context), lattice_(lattice), replaced_(lattice.arity) {}

  // Reduces the rows that a round offers to one for each key whose value rises. Throws Error if a join fails.
  void merge(Table& rows);
  // The rows that those have taken the place of.
  Table take_replaced() { return std::exchange(replaced_, Table(lattice_.arity)); }

 private:
  // Makes each value of `row` its least upper bound with that of `other`.
  void join(std::vector<Id>& row, Row other) const;

  Context& context_;
  const ChoiceDomain& lattice_;
  absl::flat_hash_map<std::vector<Id>, std::vector<Id>> rows_;  // by key
  Table replaced_;
};

}  // namespace associon::matcher
