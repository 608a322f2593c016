#pragma once

#include <span>

#include "matcher/schedule/fixpoint.hpp"

namespace associon::matcher {

// Makes a fixpoint that starts from empty relations obey the choice domains, lattices, size limits and subsumptions of
// a Soufflé program, and count its rounds. The arguments must outlive the hooks.
Fixpoint::Hooks pruning_hooks(Context& context, std::span<const ChoiceDomain* const> choices,
                              std::span<const Derivation> subsumptions);

}  // namespace associon::matcher
