#pragma once

#include <span>

#include "matcher/recursion/derivation.hpp"

// Fixpoints whose inputs or results do not fit in memory.
namespace associon::matcher {

// Whether they only add rows, whatever the order of work within a round, and their targets can be spilled.
bool can_run_on_disk(Context& context, std::span<const Derivation> derivations);
// Key by key if it can, and otherwise in semi-naive rounds whose joins go piece by piece.
void run_on_disk(Context& context, std::span<const Derivation> derivations);
// In memory, and on disk if that turns out not to fit.
void run_fixpoint(Context& context, std::span<const Derivation> derivations);

}  // namespace associon::matcher
