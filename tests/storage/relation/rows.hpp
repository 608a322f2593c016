#pragma once

#include <gtest/gtest.h>

#include <array>
#include <random>
#include <set>
#include <vector>

#include "storage/table/table.hpp"

namespace associon::storage {

using Model = std::set<std::vector<Id>>;

inline Model model_of(const Table& table) {
  Model rows;
  table.for_each_row([&](Row row) { EXPECT_TRUE(rows.emplace(row.begin(), row.end()).second); });
  EXPECT_EQ(table.size(), rows.size());
  return rows;
}

// The rows that are in `other`, or that are not.
inline Model those(Model rows, bool in, const Model& other) {
  std::erase_if(rows, [&](const std::vector<Id>& row) { return other.contains(row) != in; });
  return rows;
}

inline Model united(Model rows, const Model& other) {
  rows.insert(other.begin(), other.end());
  return rows;
}

// Makes random rows of small integers, dense or scattered, from a space not much larger than `most` so that they meet.
class RowMaker {
 public:
  RowMaker(std::uint64_t seed, std::uint32_t width, std::uint32_t most)
      : random_(seed), most_(most), ranges_(width, 1) {
    for (std::uint32_t space = 1; space < 2 * most; space *= 2) ranges_[below(width)] *= 2;
    for (std::uint32_t column = 0; column < width; ++column)
      strides_.push_back(std::array<Id, 4>{1, 1, 1021, ~Id{2}}[below(4)]);
  }

  std::uint32_t below(std::size_t end) { return static_cast<std::uint32_t>(random_() % end); }

  std::vector<Id> row() {
    std::vector<Id> values(ranges_.size());
    for (std::size_t column = 0; column < values.size(); ++column)
      values[column] = below(ranges_[column]) * strides_[column];
    return values;
  }

  Model rows() {
    Model all;
    for (std::uint32_t count = below(below(2) == 0 ? most_ : 6); count > 0; --count) all.insert(row());
    return all;
  }

  // With any set column.
  Table table(const Model& rows) {
    Table made(static_cast<std::uint32_t>(ranges_.size()), below(ranges_.size()));
    std::vector<Id> all;
    for (const std::vector<Id>& row : rows) all.insert(all.end(), row.begin(), row.end());
    made.insert_rows(all);
    return made;
  }

 private:
  std::mt19937_64 random_;
  std::uint32_t most_;
  std::vector<Id> ranges_;
  std::vector<Id> strides_;
};

}  // namespace associon::storage
