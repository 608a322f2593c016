#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace associon::query::language {

// Appends the name that a Quoted token spells. It fails with the offset, in the token, of a bad escape or of a byte
// that is not UTF-8.
std::optional<std::size_t> unquote(std::string_view token, std::string& out);

}  // namespace associon::query::language
