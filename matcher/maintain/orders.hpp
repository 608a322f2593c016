#pragma once

#include "matcher/maintain/upkeep.hpp"

namespace associon::matcher {

// Has the disk keep each large relation of a stratum in the orders that the plans of its upkeep search by, so that a
// new process fetches a few keys and not the whole.
void keep_orders(Context& context, Upkeep& upkeep);

}  // namespace associon::matcher
