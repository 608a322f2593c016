#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "associon/souffle_options.hpp"
#include "query/diagnostics/report.hpp"
#include "storage/support/guard.hpp"

namespace associon::query::souffle {

// What `-o` writes is a script that starts so. The number of bytes before its marked text comes next.
inline constexpr std::string_view kExecutableStart = "#!/bin/sh\n# A Soufflé program for associon, from byte ";

// Reads a program with its `.include` and `.once` carried out. A file that has `#` lines or predefined macros, or for
// which the options define some, goes through the system's preprocessor first. The pragmas and the word size of the
// options are appended, so that the text means the same without them. Throws Error.
Source preprocess(const std::filesystem::path& file, const SouffleOptions& options, const storage::Guard& guard);

// A preprocessed text with its origins as `#line` markers, and the reverse.
std::string marked_text(const Source& source);
Source unmarked_source(const std::string& name, std::string_view marked, const SouffleOptions& options);

}  // namespace associon::query::souffle
