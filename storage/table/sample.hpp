#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "storage/table/table.hpp"

namespace associon::storage {

// Random rows of a table, from which the planner learns how its values are spread. Counting the pairs of rows that
// agree weighs each value by its rows, so skew shows, as it does not in the count of distinct values.
class Sample {
 public:
  explicit Sample(const Table& table);

  struct Spread {
    double agreement = 0;  // the chance that two different rows agree
    double distinct = 1;   // values in the whole population
  };
  // Any thread may call it.
  Spread spread(const Bits& columns);
  // The share of the rows that have these values, in column order.
  double share_of(const Bits& columns, Row values) const;

 private:
  Spread measure(const Bits& columns) const;

  std::uint32_t width_;
  std::uint64_t population_;
  std::vector<Id> rows_;
  // What has been measured, in buckets by the columns.
  std::array<Chain<std::pair<Bits, Spread>>, 61> known_;
};

}  // namespace associon::storage
