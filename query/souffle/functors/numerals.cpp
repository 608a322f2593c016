#include "query/souffle/functors/numerals.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <utility>

namespace associon::query::souffle {
namespace {

using storage::Number;

template <class Value, class Format>
std::optional<Value> take(std::string_view& text, Format format) {
  Value value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, format);
  if (error != std::errc() || text.starts_with('-')) return std::nullopt;
  text.remove_prefix(end - text.data());
  return value;
}

// Four bytes with dots between them, as in 10.0.0.1.
std::optional<Number> address_value(std::string_view text) {
  std::int64_t address = 0;
  for (int part = 0; part < 4; ++part) {
    const auto byte = take<std::uint8_t>(text, 10);
    if (!byte) return std::nullopt;
    address = address * 256 + *byte;
    text.remove_prefix(std::min<std::size_t>(1, text.size()));
  }
  return address;
}

}  // namespace

std::optional<Number> take_number(std::string_view& text, Sort sort) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  const int base = text.starts_with("0x") ? 16 : text.starts_with("0b") ? 2 : 10;
  if (base != 10) text.remove_prefix(2);

  if (sort == Sort::Float) {
    const std::chars_format format = base == 16 ? std::chars_format::hex : std::chars_format::general;
    const auto real = base == 2 ? std::optional<double>(take<std::uint64_t>(text, base)) : take<double>(text, format);
    return real ? std::optional<Number>(negative ? -*real : *real) : std::nullopt;
  }
  const auto magnitude = take<std::uint64_t>(text, base);
  if (!magnitude || (negative && sort == Sort::Unsigned)) return std::nullopt;
  constexpr std::uint64_t kLargest = std::numeric_limits<std::int64_t>::max();
  if (*magnitude <= kLargest + (negative ? 1 : 0))
    return static_cast<std::int64_t>(negative ? 0 - *magnitude : *magnitude);
  return sort == Sort::Unsigned ? std::optional<Number>(*magnitude) : std::nullopt;
}

std::optional<Number> in_32_bits(Number number, Sort sort) {
  if (sort == Sort::Float) {
    const double real = std::visit([](auto held) { return static_cast<double>(held); }, number);
    const auto rounded = static_cast<float>(real);
    return std::isinf(rounded) && !std::isinf(real) ? std::nullopt : std::optional<Number>(double{rounded});
  }
  const auto* integer = std::get_if<std::int64_t>(&number);
  const bool fits = integer != nullptr && (sort == Sort::Signed ? std::in_range<std::int32_t>(*integer)
                                                                : std::in_range<std::uint32_t>(*integer));
  return fits ? std::optional(number) : std::nullopt;
}

Number numeral_value(const Node& numeral, unsigned word_size) {
  std::string_view text = numeral.text;
  const bool address = std::ranges::count(text, '.') > 1;
  std::optional<Number> value = address ? address_value(text) : take_number(text, numeral.sort);
  if (value && word_size == 32) {
    const bool wraps = address && numeral.sort == Sort::Signed;
    value = wraps ? std::int64_t{static_cast<std::int32_t>(std::get<std::int64_t>(*value))}
                  : in_32_bits(*value, numeral.sort);
  }
  if (!value)
    refuse(numeral.place, fmt::format("{} is out of the range of type {}", numeral.text, sort_name(numeral.sort)));
  return *value;
}

}  // namespace associon::query::souffle
