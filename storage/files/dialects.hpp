#pragma once

#include <string>
#include <string_view>

#include "storage/files/format.hpp"
#include "storage/files/splitter.hpp"

// Which delimiter a file has, and the dialect that goes with it. A `text` is followed by kPadding line feeds.
namespace associon::storage {

Dialect dialect_for(Format format, const std::string& delimiter);
// Soufflé's; `given` may be empty. Throws Error for a delimiter that cannot be one.
Dialect declared_dialect(Format format, const std::string& given);

struct FoundDelimiter {
  std::string best;
  std::string rival;  // fits as well; may be empty
};
// The candidate that gives the most of the first rows the same width.
FoundDelimiter find_delimiter(std::string_view text, Format format, bool decimal_comma);
// Whether a text that goes on may stop inside a quoted cell of one of those rows, so that more of it is needed.
bool ends_in_first_rows(std::string_view text, Format format);
// Whether nearly all of the first rows get the same width, of several cells.
bool splits_evenly(std::string_view text, const Dialect& dialect);

}  // namespace associon::storage
