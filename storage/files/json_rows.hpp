#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

// Finds where the rows of a JSON text begin and end, so that it can be cut into chunks and errors can name a line.
// Whether a row is well formed is for the JSON parser to say.
namespace associon::storage {

// The offset of the first byte from `at` on that is no white space, or the size.
std::size_t skip_json_space(std::string_view text, std::size_t at);
// The offset after the value that starts at `at`, or npos if it may go on beyond the text.
std::size_t json_value_end(std::string_view text, std::size_t at);

// What follows the end of a row.
struct JsonGap {
  enum class Then : std::uint8_t {
    Row,
    End,    // of the text, with no array open
    Open,   // the text ends inside the array of rows
    Comma,  // one is missing, or is not followed by a row
    Text    // follows the array of rows, and is not another
  };
  Then then;
  std::size_t at;
  bool new_page = false;
};
// `wrapped` rows are the elements of an array, or of several that follow each other as pages. Other rows follow each
// other with white space or commas between.
JsonGap json_gap(std::string_view text, std::size_t at, bool wrapped);
// The length of the whole rows, and any fault between them, in a text that starts at the end of a row and goes on.
std::size_t whole_json_rows(std::string_view text, bool wrapped);

}  // namespace associon::storage
