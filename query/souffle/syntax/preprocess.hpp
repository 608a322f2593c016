#pragma once

#include <filesystem>

#include "query/diagnostics/report.hpp"
#include "storage/support/guard.hpp"

namespace associon::query::souffle {

// Reads a program with its `.include` and `.once` carried out. A file that has `#` lines or predefined macros goes
// through the system's preprocessor first. Throws Error.
Source preprocess(const std::filesystem::path& file, const storage::Guard& guard);

}  // namespace associon::query::souffle
