#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>
#include <vector>

#include "storage/value/id.hpp"

namespace associon::storage {

// Statements write the Stored part of a relation. One that rules derive also has a Derived part, which holds all that
// reads see, the stored associons included.
enum class Part : std::uint8_t { Stored, Derived };

struct RelationKey {
  Id name = 0;
  std::uint32_t arity = 0;  // components after the name
  Part part = Part::Stored;

  // The one row that a relation without components can have is {0}.
  std::uint32_t width() const { return std::max(arity, 1U); }
  auto operator<=>(const RelationKey&) const = default;
  template <class Hash>
  friend Hash AbslHashValue(Hash hash, const RelationKey& key) {
    return Hash::combine(std::move(hash), key.name, key.arity, key.part);
  }
};

// The row that holds an associon's components.
inline Row row_of(Row components) {
  static constexpr Id kNoComponents = 0;
  return components.empty() ? Row(&kNoComponents, 1) : components;
}

// A permutation of the columns, under which a relation is kept on disk.
using Order = std::vector<std::uint32_t>;

// What is known of a relation without reading it.
struct RelationRecord {
  RelationKey key;
  std::uint64_t size = 0;
  std::vector<Order> orders;  // the first is 0, 1, 2, …
  // For each column, how many rows share their value there with a typical row. An estimate for the planner.
  std::vector<float> sharing;
};

}  // namespace associon::storage
