#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "matcher/expression/arithmetic.hpp"

namespace associon::matcher::expression {

// Adds numbers exactly and rounds once, so the order of arrival makes no difference, and only the total can overflow.
class Sum {
 public:
  void add(Scalar number) {
    ++count_;
    if (number.is == Scalar::Is::Integer) {
      integers_ += number.integer;
    } else {
      add_other(number);
    }
  }

  void remove(Scalar number);  // one that was added, and is finite

  // A real if any of the numbers was. None on overflow.
  std::optional<Scalar> total() const;
  std::optional<Scalar> mean() const;  // om over none

 private:
  void add_other(Scalar number);
  // The nearest double to the total divided by 2^shift.
  double rounded(int shift) const;

  std::uint64_t count_ = 0;
  Wide integers_ = 0;
  // The reals, in units of the least double: digit i has the weight 2^(32 i). Carries wait until the end.
  std::vector<Wide> digits_;
  std::uint64_t reals_ = 0;
  bool finite_ = true;
};

}  // namespace associon::matcher::expression
