#include "storage/files/cell.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>

#include "storage/files/data_error.hpp"
#include "storage/files/read.hpp"

namespace associon::storage {
namespace {

template <class T, class... Form>
std::optional<T> parse_whole(std::string_view text, Form... form) {
  T value{};
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), value, form...);
  return failure == std::errc{} && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

std::optional<double> parse_decimal(std::string_view text, DecimalMark mark) {
  const std::size_t comma = mark == DecimalMark::Point ? std::string_view::npos : text.find(',');
  if (comma != std::string_view::npos) return parse_whole<double>(std::string(text).replace(comma, 1, "."));
  if (mark == DecimalMark::Comma && text.find('.') != std::string_view::npos) return std::nullopt;
  return parse_whole<double>(text);
}

bool take(std::string_view& text, char one, char other) {
  if (text.empty() || (text.front() != one && text.front() != other)) return false;
  text.remove_prefix(1);
  return true;
}

std::size_t take_digits(std::string_view& text) {
  std::size_t count = 0;
  while (count < text.size() && text[count] >= '0' && text[count] <= '9') ++count;
  text.remove_prefix(count);
  return count;
}

// A column that is declared numeric also takes spaces around the number, a plus sign and leading zeros.
std::string_view bare_number(std::string_view cell) {
  while (take(cell, ' ', '\t')) continue;
  while (cell.ends_with(' ')) cell.remove_suffix(1);
  if (!cell.starts_with("+-")) take(cell, '+', '+');
  return cell;
}

std::string_view expectation(ColumnType type) {
  switch (type) {
    case ColumnType::Signed:
      return "a 64-bit integer";
    case ColumnType::Unsigned:
      return "an unsigned 64-bit integer";
    case ColumnType::Coded:
      return "a value of the declared type";
    default:
      return "a number";
  }
}

}  // namespace

std::optional<SpelledNumber> spelled_number(std::string_view cell, DecimalMark mark) {
  std::string_view rest = cell;
  const bool negative = take(rest, '-', '-');
  const bool zero_first = rest.starts_with('0');
  const std::size_t digits = take_digits(rest);
  if (digits == 0 || (zero_first && digits > 1)) return std::nullopt;
  if (rest.empty()) {
    const auto integer = parse_whole<std::int64_t>(cell);
    return integer ? std::optional(SpelledNumber{*integer, !(negative && zero_first)}) : std::nullopt;
  }
  const bool fraction = take(rest, '.', ',');
  if (fraction && take_digits(rest) == 0) return std::nullopt;
  // Without a fraction the exponent needs a sign: 12e3 is more often a code than a number.
  if (take(rest, 'e', 'E') && ((!take(rest, '+', '-') && !fraction) || take_digits(rest) == 0)) return std::nullopt;
  const auto real = rest.empty() ? parse_decimal(cell, mark) : std::nullopt;
  return real ? std::optional(SpelledNumber{*real, false}) : std::nullopt;
}

std::optional<Number> typed_number(std::string_view cell, ColumnType type, DecimalMark mark) {
  const std::string_view text = bare_number(cell);
  if (type == ColumnType::Signed) return parse_whole<std::int64_t>(text);
  if (type == ColumnType::Float) return parse_whole<double>(text);
  if (type == ColumnType::Unsigned) {
    const int base = text.starts_with("0x") ? 16 : text.starts_with("0b") ? 2 : 10;
    return parse_whole<std::uint64_t>(text.substr(base == 10 ? 0 : 2), base);
  }
  if (const auto integer = parse_whole<std::int64_t>(text)) return integer;
  const auto real = parse_decimal(text, mark);
  return real && std::isfinite(*real) ? real : std::nullopt;
}

Id typed_value(Dictionary& dictionary, std::string_view cell, const Column& column, std::size_t position,
               DecimalMark mark) {
  if (column.type == ColumnType::Name) return dictionary.name(cell);
  if (column.type == ColumnType::Any) {
    const auto number = spelled_number(cell, mark);
    return number ? dictionary.number(number->value) : dictionary.name(cell);
  }
  if (column.type == ColumnType::Coded) {
    if (const auto value = column.codec->parse(cell)) return *value;
  } else if (const auto number = typed_number(cell, column.type, mark)) {
    return dictionary.number(*number);
  }
  const std::string named = column.name.empty() ? "" : fmt::format(" ({})", column.name);
  throw data_error(
      fmt::format("{} in column {}{} is not {}", excerpt(cell), position + 1, named, expectation(column.type)),
      column.type != ColumnType::Number ? ""
      : cell.empty()                    ? "to load empty cells and nulls as the empty name, give --missing ''"
                     : "mend the cell, name it in --missing, or give the column the type any in --types");
}

}  // namespace associon::storage
