#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "query/diagnostics/report.hpp"
#include "query/language/tree/tree.hpp"
#include "storage/support/guard.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::language {

// Parses the text that Sources knows as `source`, in linear time. A sentence or command with a syntax error is
// reported and left out, and parsing goes on after it. Throws Error only if the guard is tripped.
Script parse(std::string_view text, std::uint32_t source, Reports& reports, const storage::Guard& guard = {});

// The value, if the whole text is one number, name, tuple or set as `print` writes it.
std::optional<storage::Id> parse_value(std::string_view text, storage::Dictionary& dictionary);

}  // namespace associon::query::language
