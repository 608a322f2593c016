#include "matcher/form/function.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/calendar.hpp"
#include "matcher/expression/kinds_seen.hpp"
#include "matcher/expression/text.hpp"
#include "matcher/expression/wording.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace expression {
namespace {

bool check_numbers(Call& call, std::string_view who) {
  const auto odd = std::ranges::find_if_not(call.operands, is_number);
  if (odd != call.operands.end()) refuse(call, who, "a number", *odd);
  return call.failure.empty();
}

std::string written(Call& call, std::string_view who) {
  std::string text = fmt::format("{}({}", who, brief(call.dictionary, call.operands[0]));
  for (const Scalar operand : call.operands.subspan(1)) text += ", " + brief(call.dictionary, operand);
  return text + ")";
}

Scalar real_result(Call& call, std::string_view who, double x) {
  if (std::isnan(x)) return fail(call, written(call, who) + " is not a number");
  if (std::isinf(x)) return fail(call, fmt::format("overflow: {} does not fit a double", written(call, who)));
  return Scalar::of_real(x);
}

Scalar integer_overflow(Call& call, std::string_view who) {
  return fail(call, fmt::format("overflow: {} does not fit a 64-bit integer", written(call, who)));
}

Scalar absolute(Call& call) {
  if (!check_numbers(call, "abs")) return {};
  const Scalar a = call.operands[0];
  if (real_of(a) >= 0) return a;
  if (a.is == Scalar::Is::Real) return Scalar::of_real(-a.real);
  const auto result = checked(-wide_of(a));
  return result ? *result : integer_overflow(call, "abs");
}

// Of the operands, or of the members of a lone set or tuple.
Scalar extreme(Call& call, std::string_view who, std::strong_ordering better) {
  Scalar best;
  KindsSeen kinds;
  const auto offer = [&](Scalar value) {
    kinds.add(kind_of(value));
    if (kinds.numbers_and_names()) call.warning = kMixedExtreme;
    if (!is_om(value) && (is_om(best) || order(call.dictionary, value, best) == better)) best = value;
  };
  if (call.operands.size() > 1) {
    if (std::ranges::any_of(call.operands, is_om)) return refuse(call, who, "a value", {});
    std::ranges::for_each(call.operands, offer);
    return best;
  }
  const Scalar whole = call.operands[0];
  if (kind_of(whole) != Kind::Set && kind_of(whole) != Kind::Tuple) {
    return refuse(call, who, "a set, a tuple or several values", whole);
  }
  for (const Id member : call.dictionary.parts(whole.id)) offer(load(call.dictionary, member));
  return best;
}

Scalar least(Call& call) { return extreme(call, "min", std::strong_ordering::less); }
Scalar greatest(Call& call) { return extreme(call, "max", std::strong_ordering::greater); }

// The result is an integer if it can be one, so that arithmetic on it is exact again.
Scalar to_whole(Call& call, std::string_view who, double (*round)(double)) {
  if (!check_numbers(call, who)) return {};
  if (call.operands[0].is != Scalar::Is::Real) return call.operands[0];
  const Scalar rounded = Scalar::of_real(round(call.operands[0].real));
  const auto n = whole(rounded);
  return n ? Scalar::of_integer(*n) : rounded;
}

Scalar floor(Call& call) { return to_whole(call, "floor", std::floor); }
Scalar ceil(Call& call) { return to_whole(call, "ceil", std::ceil); }

Scalar round(Call& call) {
  if (call.operands.size() == 1) return to_whole(call, "round", std::round);
  if (!check_numbers(call, "round")) return {};
  const auto places = whole(call.operands[1]);
  if (!places || *places < 0) return refuse(call, "round", "0 or more decimal places", call.operands[1]);
  if (call.operands[0].is != Scalar::Is::Real) return call.operands[0];
  const double scale = std::pow(10.0, static_cast<double>(*places));
  const double scaled = call.operands[0].real * scale;
  return std::abs(scaled) < 0x1p52 ? Scalar::of_real(std::round(scaled) / scale) : call.operands[0];
}

Scalar square_root(Call& call) {
  return check_numbers(call, "sqrt") ? real_result(call, "sqrt", std::sqrt(real_of(call.operands[0]))) : Scalar{};
}

Scalar logarithm(Call& call) {
  if (!check_numbers(call, "log")) return {};
  const double x = real_of(call.operands[0]);
  return real_result(call, "log", x > 0 ? std::log(x) : std::numeric_limits<double>::quiet_NaN());
}

Scalar exponential(Call& call) {
  return check_numbers(call, "exp") ? real_result(call, "exp", std::exp(real_of(call.operands[0]))) : Scalar{};
}

// Named by the function that is called.
template <double (*Of)(double)>
Scalar trigonometric(Call& call) {
  const std::string_view who = call.function->name;
  return check_numbers(call, who) ? real_result(call, who, Of(real_of(call.operands[0]))) : Scalar{};
}

Scalar angle(Call& call) {
  if (!check_numbers(call, "atan2")) return {};
  return real_result(call, "atan2", std::atan2(real_of(call.operands[0]), real_of(call.operands[1])));
}

// The dictionary keeps a set's members in order.
Scalar sorted(Call& call) {
  const Scalar whole = call.operands[0];
  if (kind_of(whole) != Kind::Set && kind_of(whole) != Kind::Tuple)
    return refuse(call, "sorted", "a set or a tuple", whole);
  const Row parts = call.dictionary.parts(whole.id);
  std::vector<Id> members(parts.begin(), parts.end());
  if (kind_of(whole) == Kind::Tuple) storage::sort_rows(call.dictionary, 1, members);
  return other(call.dictionary.tuple(members));
}

Scalar power(Call& call) {
  if (!check_numbers(call, "pow")) return {};
  const Scalar a = call.operands[0];
  const Scalar b = call.operands[1];
  if (real_of(a) == 0 && real_of(b) < 0) return fail(call, "division by zero: " + written(call, "pow"));
  if (a.is != Scalar::Is::Integer || b.is != Scalar::Is::Integer || b.integer < 0) {
    return real_result(call, "pow", std::pow(real_of(a), real_of(b)));
  }
  std::int64_t result = 1;
  for (std::int64_t base = a.integer, rest = b.integer; rest > 0; rest /= 2) {
    if ((rest % 2 == 1 && __builtin_mul_overflow(result, base, &result)) ||
        (rest > 1 && __builtin_mul_overflow(base, base, &base))) {
      return integer_overflow(call, "pow");
    }
  }
  return Scalar::of_integer(result);
}

Scalar kind(Call& call) {
  return is_om(call.operands[0]) ? Scalar{} : other(call.dictionary.name(name_of(kind_of(call.operands[0]))));
}

constexpr std::uint32_t kAny = std::numeric_limits<std::uint32_t>::max();
constexpr auto kFunctions = std::to_array<Function>({
    {"abs", 1, 1, absolute},      {"ceil", 1, 1, ceil},
    {"contains", 2, 2, contains}, {"ends_with", 2, 2, ends_with},
    {"exp", 1, 1, exponential},   {"floor", 1, 1, floor},
    {"hd", 1, 1, head},           {"kind", 1, 1, kind},
    {"log", 1, 1, logarithm},     {"lower", 1, 1, lower},
    {"matches", 2, 2, matches},   {"max", 1, kAny, greatest},
    {"min", 1, kAny, least},      {"number", 1, 1, to_number},
    {"pow", 2, 2, power},         {"replace", 3, 3, replace},
    {"round", 1, 2, round},       {"split", 2, 2, split},
    {"sqrt", 1, 1, square_root},  {"starts_with", 2, 2, starts_with},
    {"text", 1, 1, to_text},      {"tl", 1, 1, tail},
    {"trim", 1, 1, trim},         {"upper", 1, 1, upper},
});
constexpr auto kLaterFunctions = std::to_array<Function>({
    {"acos", 1, 1, trigonometric<std::acos>},
    {"asin", 1, 1, trigonometric<std::asin>},
    {"atan", 1, 1, trigonometric<std::atan>},
    {"atan2", 2, 2, angle},
    {"cos", 1, 1, trigonometric<std::cos>},
    {"date", 1, 2, to_date},
    {"seconds", 1, 2, to_seconds},
    {"sin", 1, 1, trigonometric<std::sin>},
    {"sorted", 1, 1, sorted},
    {"tan", 1, 1, trigonometric<std::tan>},
});

}  // namespace
}  // namespace expression

Scalar Scalar::of_unsigned(std::uint64_t n) {
  if (n <= std::numeric_limits<std::int64_t>::max()) return of_integer(static_cast<std::int64_t>(n));
  Scalar scalar;
  scalar.is = Is::Unsigned;
  scalar.natural = n;
  return scalar;
}

Scalar Scalar::of_id(const storage::Dictionary& dictionary, Id id) {
  if (storage::is_small(id)) return of_integer(storage::small_value(id));
  if (storage::kind_of(id) != storage::Kind::Number) return expression::other(id);
  const storage::Number number = dictionary.number_of(id);
  if (const auto* n = std::get_if<std::int64_t>(&number)) return of_integer(*n);
  if (const auto* x = std::get_if<double>(&number)) return of_real(*x);
  return of_unsigned(std::get<std::uint64_t>(number));
}

Id Scalar::to_id(storage::Dictionary& dictionary) const {
  switch (is) {
    case Is::Integer:
      return dictionary.integer(integer);
    case Is::Unsigned:
      return dictionary.number(natural);
    case Is::Real:
      return dictionary.number(real);
    default:
      return id;
  }
}

const Function* find_function(std::string_view name) {
  const auto* found = std::ranges::find(expression::kFunctions, name, &Function::name);
  return found == expression::kFunctions.end() ? nullptr : found;
}

std::span<const Function> builtin_functions() { return expression::kFunctions; }

std::span<const Function> later_functions() { return expression::kLaterFunctions; }

}  // namespace associon::matcher
