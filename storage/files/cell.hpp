#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "storage/files/format.hpp"
#include "storage/value/dictionary.hpp"

// How the text of a cell becomes a value.
namespace associon::storage {

enum class DecimalMark : std::uint8_t { Point, Comma, Either };

struct SpelledNumber {
  Number value;
  bool plain;  // an integer in its usual spelling
};

// The number that a cell of type Any stands for: a plain integer in range, or a decimal such as 2.50, 1.5e3 or 1e-05.
std::optional<SpelledNumber> spelled_number(std::string_view cell, DecimalMark mark = DecimalMark::Point);

// The number that a cell of a numeric type stands for.
std::optional<Number> typed_number(std::string_view cell, ColumnType type, DecimalMark mark = DecimalMark::Point);

// Throws Error if the cell does not fit the column, which is the file's `position`-th, counted from 0.
Id typed_value(Dictionary& dictionary, std::string_view cell, const Column& column, std::size_t position,
               DecimalMark mark = DecimalMark::Point);

}  // namespace associon::storage
