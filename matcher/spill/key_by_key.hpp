#pragma once

#include <span>
#include <vector>

#include "matcher/recursion/derivation.hpp"

// Copy and constrain, beyond memory. A recursion that carries a column through unchanged is a separate fixpoint for
// each value there. So a few such keys at a time are run in memory, and their finished rows go to the disk.
namespace associon::matcher {

// The targets have the rows of all other derivations, and each of `steps` reads some target. False if the recursion has
// another shape, or one key does not fit; the targets may then have got some of their rows.
bool run_key_by_key(Context& context, std::span<const Derivation> steps, std::span<Relation* const> targets);

}  // namespace associon::matcher
