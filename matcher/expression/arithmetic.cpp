#include "matcher/expression/arithmetic.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <vector>

#include "matcher/expression/wording.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher::expression {
namespace {

constexpr double kTwoTo63 = 0x1p63;
constexpr double kTwoTo64 = 0x1p64;

// Exact, though neither type holds all values of the other.
std::strong_ordering order_mixed(Wide n, double x) {
  if (x >= kTwoTo64) return std::strong_ordering::less;
  if (x <= -kTwoTo64) return std::strong_ordering::greater;
  const double floor = std::floor(x);
  const auto below = static_cast<Wide>(floor);
  if (n != below) return n <=> below;
  return floor == x ? std::strong_ordering::equal : std::strong_ordering::less;
}

bool is_nan(Scalar value) { return value.is == Scalar::Is::Real && std::isnan(value.real); }

std::strong_ordering order_numbers(Scalar a, Scalar b) {
  if (is_nan(a) || is_nan(b)) return is_nan(a) <=> is_nan(b);
  const bool real_a = a.is == Scalar::Is::Real;
  const bool real_b = b.is == Scalar::Is::Real;
  if (real_a && real_b) return (a.real > b.real) <=> (a.real < b.real);
  if (real_b) return order_mixed(wide_of(a), b.real);
  if (real_a) return 0 <=> order_mixed(wide_of(b), a.real);
  return wide_of(a) <=> wide_of(b);
}

std::optional<Scalar> on_integers(Op op, Wide a, Wide b) {
  switch (op) {
    case Op::Add:
      return checked(a + b);
    case Op::Subtract:
      return checked(a - b);
    case Op::Multiply:
      return __builtin_mul_overflow(a, b, &a) ? std::nullopt : checked(a);
    case Op::Div:
      return checked(a / b);
    default:
      return checked(a % b);
  }
}

double on_reals(Op op, double a, double b) {
  switch (op) {
    case Op::Add:
      return a + b;
    case Op::Subtract:
      return a - b;
    case Op::Multiply:
      return a * b;
    case Op::Divide:
      return a / b;
    case Op::Div:
      // From the remainder, so that a = b * (a div b) + a mod b even where a / b rounds up to a whole number.
      return std::round((a - std::fmod(a, b)) / b);
    default:
      return std::fmod(a, b);
  }
}

Scalar on_numbers(Op op, Call& call) {
  const Scalar a = call.operands[0];
  const Scalar b = call.operands[1];
  const auto written = [&] {
    return fmt::format("{} {} {}", brief(call.dictionary, a), symbol_of(op), brief(call.dictionary, b));
  };
  if ((op == Op::Divide || op == Op::Div || op == Op::Mod) && real_of(b) == 0) {
    return fail(call, "division by zero: " + written());
  }
  const bool real = op == Op::Divide || a.is == Scalar::Is::Real || b.is == Scalar::Is::Real;
  const auto result = real ? checked(on_reals(op, real_of(a), real_of(b))) : on_integers(op, wide_of(a), wide_of(b));
  if (result) return *result;
  return fail(call, fmt::format("overflow: {} does not fit {}", written(), real ? "a double" : "a 64-bit integer"));
}

Scalar on_one(Op op, Call& call) {
  const Scalar a = call.operands[0];
  if (!is_number(a)) return refuse(call, op == Op::Real ? "real" : "-", "a number", a);
  if (op == Op::Real) return Scalar::of_real(real_of(a));
  if (a.is == Scalar::Is::Real) return Scalar::of_real(-a.real);
  if (const auto result = checked(-wide_of(a))) return *result;
  return fail(call, fmt::format("overflow: -({}) does not fit a 64-bit integer", brief(call.dictionary, a)));
}

Id concatenate(Dictionary& dictionary, Id a, Id b) {
  if (storage::kind_of(a) == Kind::Name) {
    return dictionary.name(std::string(dictionary.text(a)).append(dictionary.text(b)));
  }
  const Row first = dictionary.parts(a);
  const Row second = dictionary.parts(b);
  std::vector<Id> both(first.begin(), first.end());
  both.insert(both.end(), second.begin(), second.end());
  return dictionary.tuple(both);
}

std::string_view operands_of(Op op) {
  if (op == Op::Add) return "two numbers, names, tuples or sets";
  return op == Op::Subtract || op == Op::Multiply ? "two numbers or two sets" : "two numbers";
}

}  // namespace

double real_of(Scalar number) {
  if (number.is == Scalar::Is::Real) return number.real;
  return number.is == Scalar::Is::Integer ? static_cast<double>(number.integer) : static_cast<double>(number.natural);
}

Wide wide_of(Scalar integer) {
  return integer.is == Scalar::Is::Integer ? Wide{integer.integer} : Wide{integer.natural};
}

std::optional<std::int64_t> whole(Scalar value) {
  if (value.is == Scalar::Is::Integer) return value.integer;
  if (value.is == Scalar::Is::Real && std::abs(value.real) < kTwoTo63 && std::trunc(value.real) == value.real) {
    return static_cast<std::int64_t>(value.real);
  }
  return std::nullopt;
}

std::optional<Scalar> checked(Wide n) {
  if (n < std::numeric_limits<std::int64_t>::min() || n > std::numeric_limits<std::int64_t>::max()) return std::nullopt;
  return Scalar::of_integer(static_cast<std::int64_t>(n));
}

std::optional<Scalar> checked(double x) {
  if (!std::isfinite(x)) return std::nullopt;
  return Scalar::of_real(x);
}

std::strong_ordering order_otherwise(const Dictionary& dictionary, Scalar a, Scalar b) {
  if (is_number(a) && is_number(b)) return order_numbers(a, b);
  if (is_number(a) || is_number(b)) return is_number(b) <=> is_number(a);
  return dictionary.compare(a.id, b.id) <=> 0;
}

bool compare(Op op, const Dictionary& dictionary, Scalar a, Scalar b) {
  if (is_om(a) || is_om(b)) return false;
  if (kind_of(a) != kind_of(b)) return op == Op::NotEqual;
  if (op == Op::Equal || op == Op::NotEqual) {
    return (is_number(a) ? order_numbers(a, b) == 0 : a.id == b.id) == (op == Op::Equal);
  }
  if (is_nan(a) || is_nan(b)) return false;
  const auto ordering = order(dictionary, a, b);
  return compare_plain(op, ordering > 0, ordering < 0);
}

Scalar calculate(Op op, Call& call) {
  if (op == Op::Negate || op == Op::Real) return on_one(op, call);
  const Scalar a = call.operands[0];
  const Scalar b = call.operands[1];
  if (is_number(a) && is_number(b)) return on_numbers(op, call);
  if (op == Op::Add && kind_of(a) == kind_of(b) && !is_om(a)) return other(concatenate(call.dictionary, a.id, b.id));
  return fail(call, fmt::format("wrong kind of value: {} needs {}, not {} and {}", symbol_of(op), operands_of(op),
                                described(call.dictionary, a), described(call.dictionary, b)));
}

std::string brief(Dictionary& dictionary, Scalar value) {
  constexpr std::size_t kLongest = 60;
  std::string text = storage::value_text(dictionary, store(dictionary, value));
  if (text.size() <= kLongest) return text;
  std::size_t end = kLongest;
  while (end > 0 && (static_cast<unsigned char>(text[end]) & 0xC0) == 0x80) --end;
  return text.substr(0, end) + "…";
}

std::string described(Dictionary& dictionary, Scalar value) {
  if (is_om(value)) return "om";
  return fmt::format("the {} {}", name_of(kind_of(value)), brief(dictionary, value));
}

std::string wrong_kind(Dictionary& dictionary, std::string_view who, std::string_view what, Scalar value) {
  return fmt::format("wrong kind of value: {} needs {}, not {}", who, what, described(dictionary, value));
}

Scalar refuse(Call& call, std::string_view who, std::string_view what, Scalar value) {
  return fail(call, wrong_kind(call.dictionary, who, what, value));
}

Scalar fail(Call& call, std::string cause) {
  call.failure = std::move(cause);
  return {};
}

}  // namespace associon::matcher::expression
