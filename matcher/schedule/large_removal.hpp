#pragma once

#include <span>

#include "matcher/plan/clause.hpp"

namespace associon::matcher {

// Runs a statement that only removes, from a relation that does not fit in memory, so that its matches need not either.
// `reads` are those of its left side, none of a derived relation. False, with nothing done, if it is no such statement
// or one round may not be enough.
bool try_large_removal(Context& context, const Statement& statement, std::span<const Read> reads);

}  // namespace associon::matcher
