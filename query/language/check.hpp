#pragma once

#include "query/diagnostics/report.hpp"
#include "query/language/analysis/surroundings.hpp"
#include "storage/support/guard.hpp"

namespace associon::query::language {

// Adds every refusal and warning, in the order of the text; those for the statements of commands too.
void check(const Script& script, const Surroundings& surroundings, Reports& reports, const storage::Guard& guard = {});
// Once the script has run: the warnings that depend on what its commands have loaded.
void check_afterwards(const Script& script, const Surroundings& surroundings, Reports& reports);

}  // namespace associon::query::language
