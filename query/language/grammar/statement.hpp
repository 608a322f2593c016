#pragma once

#include <cstdint>

#include "query/language/grammar/builder.hpp"

namespace associon::query::language {

// Reads one statement, and leaves the cursor after it. Throws SyntaxError.
Node read_statement(Cursor& cursor, std::uint32_t source, Packer& packer, const storage::Guard& guard,
                    Words words = Words::All);

}  // namespace associon::query::language
