#pragma once

#include <cstddef>
#include <cstdint>

#include "matcher/expression/primitive.hpp"

// Arithmetic on columns of 64-bit integers, with the widest vectors that the processor has. A count is a multiple of
// kPadding, and a result may be written over an operand.
namespace associon::matcher::lane_kernels {

inline constexpr std::size_t kPadding = 8;

// A second operand. If all lanes agree in it, only the first kPadding need be there.
struct Column {
  const std::int64_t* values;
  std::size_t mask;  // of a lane's position: all ones, or 0

  std::int64_t operator[](std::size_t lane) const { return values[lane & mask]; }
  std::size_t length(std::size_t count) const { return mask != 0 ? count : kPadding; }
};

// These return whether all values are small integers. The results for the others mean nothing.
bool widen(const Id* ids, std::size_t count, std::int64_t* out);
bool narrow(const std::int64_t* values, std::size_t count, Id* out);

void fill(std::int64_t value, std::size_t count, std::int64_t* out);
// An integer operation with two operands, but for Divide and Remainder.
void apply(Primitive operation, const std::int64_t* a, Column b, std::size_t count, std::int64_t* out);
// Goes on while the divisors are positive and the operands below 2^51 in magnitude, and returns how far it came.
std::size_t divide(bool remainder, const std::int64_t* a, Column b, std::size_t count, std::int64_t* out);
// Gives 1 or 0, for Equal to GreaterEqual.
void compare(Op op, const std::int64_t* a, Column b, std::size_t count, std::int64_t* out);

// The fewest bits b for which all values lie from -2^b up to 2^b.
unsigned magnitude(const std::int64_t* values, std::size_t count);
bool has_negative(const std::int64_t* values, std::size_t count);
// Writes the positions at which the comparison holds, and returns how many. Here the count need not be padded.
std::size_t select_compared(Op op, const std::int64_t* a, Column b, std::size_t count, std::uint16_t* out);

}  // namespace associon::matcher::lane_kernels
