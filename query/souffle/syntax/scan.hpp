#pragma once

#include <cstddef>
#include <string_view>

// The pieces of text that hide their contents from the grammar and the preprocessor. Each function takes the offset at
// which one may start, and returns the offset after it, the same offset if there is none, or npos if it is not closed.
namespace associon::query::souffle {

std::size_t after_comment(std::string_view text, std::size_t at);
std::size_t after_string(std::string_view text, std::size_t at);
// A ( [ or { and all up to its partner. `comma` is set if a comma stands directly inside.
std::size_t after_brackets(std::string_view text, std::size_t at, bool& comma);

// The offset after the comment, string or other byte at `at`. One that is not closed ends with the text.
std::size_t after_piece(std::string_view text, std::size_t at);

}  // namespace associon::query::souffle
