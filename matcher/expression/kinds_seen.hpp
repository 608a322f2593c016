#pragma once

#include <string_view>

#include "storage/value/id.hpp"

namespace associon::matcher::expression {

// An empty cell in a column of numbers is a name, and so the greatest of them all.
inline constexpr std::string_view kMixedExtreme =
    "this compares numbers with names, and every name is above every number; `kind(E) = number` leaves the names out";

// The kinds of the values that `min` or `max` has compared.
class KindsSeen {
 public:
  void add(storage::Kind kind) {
    numbers_ |= kind == storage::Kind::Number;
    names_ |= kind == storage::Kind::Name;
  }
  bool numbers_and_names() const { return numbers_ && names_; }

 private:
  bool numbers_ = false;
  bool names_ = false;
};

}  // namespace associon::matcher::expression
