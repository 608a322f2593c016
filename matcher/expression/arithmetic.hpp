#pragma once

#include <compare>
#include <optional>
#include <string>
#include <string_view>

#include "matcher/form/form.hpp"
#include "matcher/form/function.hpp"

// Numbers, and what every function needs of a Scalar. One that takes a Call fails through it.
namespace associon::matcher::expression {

using storage::Dictionary;
using storage::Kind;
using storage::Row;
__extension__ using Wide = __int128;

inline Kind kind_of(Scalar value) { return value.is == Scalar::Is::Other ? storage::kind_of(value.id) : Kind::Number; }
inline bool is_number(Scalar value) { return value.is != Scalar::Is::Other; }
inline bool is_om(Scalar value) { return kind_of(value) == Kind::Om; }
inline Scalar other(Id id) {
  Scalar scalar;
  scalar.id = id;
  return scalar;
}
inline Scalar load(const Dictionary& dictionary, Id id) {
  if (storage::is_small(id)) return Scalar::of_integer(storage::small_value(id));
  return storage::kind_of(id) == Kind::Number ? Scalar::of_id(dictionary, id) : other(id);
}
inline Id store(Dictionary& dictionary, Scalar value) {
  if (value.is == Scalar::Is::Integer) return dictionary.integer(value.integer);
  return value.is == Scalar::Is::Other ? value.id : value.to_id(dictionary);
}

// Of a number.
double real_of(Scalar number);
Wide wide_of(Scalar integer);
// The integer that a value is, also if it is written as a real.
std::optional<std::int64_t> whole(Scalar value);
// None if the number is out of range or not finite.
std::optional<Scalar> checked(Wide n);
std::optional<Scalar> checked(double x);

// The order of the language.
std::strong_ordering order_otherwise(const Dictionary& dictionary, Scalar a, Scalar b);
inline std::strong_ordering order(const Dictionary& dictionary, Scalar a, Scalar b) {
  return a.is == Scalar::Is::Integer && b.is == a.is ? a.integer <=> b.integer : order_otherwise(dictionary, a, b);
}
// A comparison as a condition: false for om, and false for an order between different kinds.
bool compare(Op op, const Dictionary& dictionary, Scalar a, Scalar b);
template <class Value>
bool compare_plain(Op op, Value a, Value b) {
  switch (op) {
    case Op::Equal:
      return a == b;
    case Op::NotEqual:
      return a != b;
    case Op::Less:
      return a < b;
    case Op::LessEqual:
      return a <= b;
    case Op::Greater:
      return a > b;
    default:
      return a >= b;
  }
}

// Add to Mod, Negate or Real, of any operands but two sets.
Scalar calculate(Op op, Call& call);

// For messages: the value, cut if it is long, and with its kind, as in `the name abe`.
std::string brief(Dictionary& dictionary, Scalar value);
std::string described(Dictionary& dictionary, Scalar value);
// "wrong kind of value: WHO needs WHAT, not the name abe".
std::string wrong_kind(Dictionary& dictionary, std::string_view who, std::string_view what, Scalar value);
// These fail the call and return om.
Scalar refuse(Call& call, std::string_view who, std::string_view what, Scalar value);
Scalar fail(Call& call, std::string cause);

}  // namespace associon::matcher::expression
