#pragma once

#include <algorithm>
#include <cstdint>

#include "matcher/form/form.hpp"
#include "matcher/form/function.hpp"

namespace associon::matcher {

// What a front end's Function does to operands of its declared types. For any others it fails.
enum class Primitive : std::uint8_t {
  None,
  // On 64-bit integers, wrapping. A shift counts modulo 64. Those from Negate on have one operand, the others two.
  Add,
  Subtract,
  Multiply,
  Divide,
  Remainder,
  And,
  Or,
  Xor,
  ShiftLeft,
  ShiftRight,
  ShiftInZeros,
  Min,
  Max,
  Negate,
  Not,
  Int32,   // the low 32 bits, as a signed number
  Uint32,  // likewise, unsigned
  // On doubles. A comparison gives 1 or 0.
  RealAdd,
  RealSubtract,
  RealLess,
  RealLessEqual,
  RealGreater,
  RealGreaterEqual,
  // On the bytes of names.
  Concatenate,
  Substring,  // a start outside the text gives the empty name, and a negative length reaches to the end
  Length,
  Digits,  // of a signed integer, in decimal
  // Generates the integers from the first operand towards the second, which it leaves out, by the third or by one.
  Range,
  // Added to an integer operation that holds only while the operands and the result are not negative.
  Natural = 0x80,
};

constexpr Primitive on_naturals(Primitive operation) {
  return static_cast<Primitive>(static_cast<unsigned>(operation) | static_cast<unsigned>(Primitive::Natural));
}
constexpr bool needs_naturals(Primitive primitive) { return primitive >= Primitive::Natural; }
constexpr Primitive operation_of(Primitive primitive) {
  return static_cast<Primitive>(static_cast<unsigned>(primitive) & ~static_cast<unsigned>(Primitive::Natural));
}
constexpr bool is_integer_operation(Primitive primitive) {
  return operation_of(primitive) >= Primitive::Add && operation_of(primitive) <= Primitive::Uint32;
}

inline Primitive primitive_of(const Expression& expression) {
  if (expression.op != Op::Call) return Primitive::None;
  const Primitive primitive = expression.function->primitive;
  return is_integer_operation(primitive) && expression.operands.size() > 2 ? Primitive::None : primitive;
}

// False if the function itself has to be asked. An operation with one operand ignores `b`.
inline bool apply_primitive(Primitive primitive, std::int64_t a, std::int64_t b, std::int64_t& result) {
  const auto x = static_cast<std::uint64_t>(a);
  const auto y = static_cast<std::uint64_t>(b);
  const auto give = [&](auto value) {
    result = static_cast<std::int64_t>(value);
    return !needs_naturals(primitive) || (a | b | result) >= 0;
  };
  switch (operation_of(primitive)) {
    case Primitive::Add:
      return give(x + y);
    case Primitive::Subtract:
      return give(x - y);
    case Primitive::Multiply:
      return give(x * y);
    case Primitive::Divide:
      return b > 0 && give(a / b);
    case Primitive::Remainder:
      return b > 0 && give(a % b);
    case Primitive::And:
      return give(x & y);
    case Primitive::Or:
      return give(x | y);
    case Primitive::Xor:
      return give(x ^ y);
    case Primitive::ShiftLeft:
      return give(x << (y & 63));
    case Primitive::ShiftRight:
      return give(a >> (y & 63));
    case Primitive::ShiftInZeros:
      return give(x >> (y & 63));
    case Primitive::Min:
      return give(std::min(a, b));
    case Primitive::Max:
      return give(std::max(a, b));
    case Primitive::Negate:
      return give(0 - x);
    case Primitive::Not:
      return give(~x);
    case Primitive::Int32:
      return give(static_cast<std::int32_t>(x));
    case Primitive::Uint32:
      return give(static_cast<std::uint32_t>(x));
    default:
      return false;
  }
}

}  // namespace associon::matcher
