#pragma once

#include <cstddef>
#include <string_view>

// Finds where the rows of a JSON text begin and end, so that it can be cut into chunks and errors can name a line.
// Whether a row is well formed is for the JSON parser to say.
namespace associon::storage {

// The offset of the first byte from `at` on that is no white space and no comma, or the size.
std::size_t next_json_row(std::string_view text, std::size_t at);
// The offset after the value that starts at `at`, or npos if it may go on beyond the text.
std::size_t json_value_end(std::string_view text, std::size_t at);
// The length of the whole values at the front of a text that goes on, up to a `]` that closes none of them.
std::size_t whole_json_rows(std::string_view text);

}  // namespace associon::storage
