#pragma once

#include <utility>
#include <vector>

#include "storage/value/id.hpp"

namespace associon::matcher {

struct Associon {
  storage::Id name = 0;
  std::vector<storage::Id> components;

  bool operator==(const Associon&) const = default;
  template <class Hash>
  friend Hash AbslHashValue(Hash hash, const Associon& associon) {
    return Hash::combine(std::move(hash), associon.name, associon.components);
  }
};

}  // namespace associon::matcher
