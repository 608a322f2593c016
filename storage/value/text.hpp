#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "storage/support/guard.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::storage {

// Appends a value as it would be typed, so that it parses back to itself: names are quoted only where needed.
void append_value(std::string& out, const Dictionary& dictionary, Id value);
std::string value_text(const Dictionary& dictionary, Id value);
// `(name, a, b)`.
std::string associon_text(const Dictionary& dictionary, Id name, Row components);
void append_associon(std::string& out, const Dictionary& dictionary, std::string_view name, Row components);

// Rounded to the nearest double.
double as_double(Number number);
// Appends a number in the fewest digits that read back as the same one. Exponents have a sign: `1e+20`, `1e-09`.
void append_number(std::string& out, Number number);
// Appends text in double quotes, with JSON's escapes.
void append_quoted(std::string& out, std::string_view text);

// Sorts rows of `width` ids, laid end to end, in the order of the language. If the guard stops it, `rows` is garbage.
void sort_rows(const Dictionary& dictionary, std::size_t width, std::vector<Id>& rows, const Guard& guard = {});

}  // namespace associon::storage
