#pragma once

#include <span>

#include "matcher/recursion/derivation.hpp"

namespace associon::matcher {

// The language's rule for best values: within its recursion, one may go only into a best term of the same kind or a
// bound on its worse side. Returns a derivation that breaks it, or null.
const Derivation* find_misuse_of_best(Context& context, std::span<const Derivation> recursion);

}  // namespace associon::matcher
