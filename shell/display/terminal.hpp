#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace associon::shell {

enum class Stream : int { Input = 0, Output = 1, Error = 2 };

// Opens /dev/null in place of a closed standard stream. A file of the database would take its number otherwise, and
// results would be written into it.
void reserve_standard_streams();

bool is_terminal(Stream stream);
// Whether it is a terminal that understands escape sequences.
bool can_redraw(Stream stream);
bool wants_colour(Stream stream);
std::size_t terminal_width(Stream stream);

// Unbuffered. Gives 0 or an errno, which is EINTR only after an interrupt.
int write_all(Stream stream, std::string_view text);

enum class Style : int { Bold = 1, Dim = 2, Cyan = 36 };
std::string styled(std::string_view text, Style style, bool colour);

}  // namespace associon::shell
