#pragma once

#include <filesystem>
#include <span>

#include "query/diagnostics/report.hpp"
#include "query/souffle/lower/lowered.hpp"

namespace associon::query::souffle {

// Writes a tab-separated line for each rule of the program, the slowest first. Throws Error.
void write_profile(const std::filesystem::path& file, const Program& program,
                   std::span<const matcher::StatementStats> stats, const Sources& sources, const storage::Guard& guard);

}  // namespace associon::query::souffle
