#pragma once

#include "matcher/spill/pieces.hpp"

namespace associon::matcher {

// An aggregate that depends on no outer unknown has one value, but may read far more than fits in memory. This computes
// those of a clause piece by piece, and lets plans recall them while `work` runs. It tells `work` if there are any.
void with_closed_aggregates(Context& context, const Clause& clause, Eviction eviction,
                            absl::FunctionRef<void(bool any)> work);

}  // namespace associon::matcher
