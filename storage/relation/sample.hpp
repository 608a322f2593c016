#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <vector>

#include "storage/relation/table.hpp"

namespace associon::storage {

// Random rows of a table, from which the planner learns how its values are spread. Counting the pairs of rows that
// agree weighs each value by its rows, so skew shows, as it does not in the count of distinct values.
class Sample {
 public:
  explicit Sample(const Table& table);

  std::uint64_t population() const { return population_; }
  struct Spread {
    double agreement = 0;  // the chance that two different rows agree
    double distinct = 1;   // values in the whole population
  };
  Spread spread(const Bits& columns);

 private:
  std::uint32_t width_;
  std::uint64_t population_;
  std::vector<Id> rows_;
  absl::flat_hash_map<Bits, Spread> known_;
};

}  // namespace associon::storage
