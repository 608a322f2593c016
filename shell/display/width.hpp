#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

// Text as a terminal shows it.
namespace associon::shell {

inline bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xc0U) == 0x80; }

// Spells out whatever could move the cursor or reorder the line, and bytes that are not UTF-8.
std::string escaped(std::string_view text);
// The columns that escaped text takes.
std::size_t display_width(std::string_view text);
// Escaped text in at most `width` columns, ending with … if it was cut.
std::string clipped(std::string_view text, std::size_t width);

std::string repeated(std::string_view text, std::size_t times);
// "1 row", "12,345 rows".
std::string counted(std::uint64_t count, std::string_view noun);

}  // namespace associon::shell
