#pragma once

#include <functional>
#include <span>
#include <vector>

#include "matcher/schedule/rounds.hpp"

namespace associon::matcher {

// The stored relations that a derived one depends on.
using SourcesOf = std::function<std::vector<Relation*>(Relation&)>;

// Runs statements until all are satisfied together, in the fastest way that gives the result which the language
// defines.
void run_closure(Context& context, std::span<const Statement> members, const Refresh& refresh,
                 const SourcesOf& sources_of);

// How one statement would be run, and the plans of its first round.
std::string explain_statement(Context& context, const Statement& statement, const Refresh& refresh,
                              const SourcesOf& sources_of);

}  // namespace associon::matcher
