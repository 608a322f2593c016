#pragma once

#include <cstdint>
#include <string_view>

#include "query/language/grammar/builder.hpp"

namespace associon::query::language {

// The error for finding something else than `wanted` in the statement that begins at `start`, with the likeliest mend.
SyntaxError unexpected(const Cursor& start, const Cursor& found, std::string_view wanted, std::uint32_t source);

}  // namespace associon::query::language
