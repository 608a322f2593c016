#pragma once

#include <cstddef>
#include <span>

#include "matcher/expression/evaluator.hpp"

// Tests a condition on many values at once, one operation at a time, as long as integers suffice.
namespace associon::matcher::expression {

inline constexpr std::size_t kLanes = 64;

bool fits_lanes(const Expression& condition);

// For up to kLanes values of the unknown. A lane that meets anything but small integers, or an overflow or a division
// by zero, comes out as Failed, and the caller must test it by itself.
void test_lanes(const Expression& condition, const Id* bindings, Unknown unknown, std::span<const Id> values,
                Truth* results);

}  // namespace associon::matcher::expression
