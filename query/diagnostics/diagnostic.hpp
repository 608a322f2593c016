#pragma once

#include <associon/associon.hpp>

#include "query/diagnostics/report.hpp"

// From what the layers report to the diagnostics of the public header.
namespace associon::query {

Diagnostic to_diagnostic(const Report& report, const Sources& sources);
Diagnostic to_diagnostic(const storage::Error& error, const Sources& sources);

}  // namespace associon::query
