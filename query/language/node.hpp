#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "storage/support/error.hpp"

namespace associon::query::language {

using storage::Place;

// A left side, a right side or an expression, or a part of one.
struct Node {
  enum class Is : std::uint8_t { Always };
  Is is = Is::Always;
  Place place;
  std::string text;
  std::vector<Node> parts;
};

}  // namespace associon::query::language
