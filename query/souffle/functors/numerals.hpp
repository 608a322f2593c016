#pragma once

#include <optional>
#include <string_view>

#include "query/souffle/syntax/node.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::souffle {

// Takes a number of a numeric sort from the front of `text`, after any blanks: decimal, or hexadecimal or binary after
// 0x or 0b. Nothing if there is none, or if it is out of the sort's range.
std::optional<storage::Number> take_number(std::string_view& text, Sort sort);

// What a word of 32 bits holds of a number of this sort: a float is rounded. Nothing if it is out of range.
std::optional<storage::Number> in_32_bits(storage::Number number, Sort sort);

// The value of a Number node whose sort is inferred. Throws Error.
storage::Number numeral_value(const Node& numeral, unsigned word_size);

}  // namespace associon::query::souffle
