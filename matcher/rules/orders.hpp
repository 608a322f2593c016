#pragma once

#include <span>

#include "matcher/schedule/derivation.hpp"
#include "matcher/schedule/split.hpp"

namespace associon::matcher {

// Has the disk keep each large relation of a stratum in the orders that routing a small change searches by, so that a
// new process fetches a few keys and not the whole. `split` is set if the stratum is kept up part by part.
void keep_orders(Context& context, std::span<const Derivation> derivations, const Split* split);

}  // namespace associon::matcher
