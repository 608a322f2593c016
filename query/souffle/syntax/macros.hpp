#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "associon/souffle_options.hpp"
#include "storage/support/guard.hpp"

// Running the system's C preprocessor.
namespace associon::query::souffle {

// Whether the text has `#` lines or predefined macros.
bool needs_preprocessor(std::string_view text);
// The result has line markers. Throws Error.
std::string run_preprocessor(const std::filesystem::path& file, const SouffleOptions& options,
                             const storage::Guard& guard);

}  // namespace associon::query::souffle
