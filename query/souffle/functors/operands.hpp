#pragma once

#include <cstdint>
#include <string_view>
#include <type_traits>

#include "matcher/form/function.hpp"

// Between the matcher's scalars and the C++ types that stand for the primitive sorts.
namespace associon::query::souffle {

using Signed = std::int64_t;
using Unsigned = std::uint64_t;
using Float = double;
using Symbol = std::string_view;

// A whole float is stored as an integer. A statement can store any value in an input, so a wrong kind is a failure.
template <class T>
T operand(matcher::Call& call, std::size_t index) {
  using Kind = matcher::Scalar::Is;
  const matcher::Scalar& scalar = call.operands[index];
  if constexpr (std::is_same_v<T, Symbol>) {
    if (scalar.is == Kind::Other && storage::kind_of(scalar.id) == storage::Kind::Name)
      return call.dictionary.text(scalar.id);
  } else {
    if (scalar.is == Kind::Integer && (std::is_signed_v<T> || scalar.integer >= 0))
      return static_cast<T>(scalar.integer);
    if (scalar.is == Kind::Unsigned && !std::is_same_v<T, Signed>) return static_cast<T>(scalar.natural);
    if (scalar.is == Kind::Real && std::is_same_v<T, Float>) return static_cast<T>(scalar.real);
  }
  call.failure = "a value is not of its declared type";
  return {};
}

inline matcher::Scalar result(matcher::Call& /*call*/, Signed value) { return matcher::Scalar::of_integer(value); }
inline matcher::Scalar result(matcher::Call& /*call*/, Unsigned value) { return matcher::Scalar::of_unsigned(value); }
inline matcher::Scalar result(matcher::Call& /*call*/, Float value) { return matcher::Scalar::of_real(value); }
inline matcher::Scalar result(matcher::Call& call, Symbol value) {
  return matcher::Scalar::of_id(call.dictionary, call.dictionary.name(value));
}

}  // namespace associon::query::souffle
