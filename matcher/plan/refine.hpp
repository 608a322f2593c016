#pragma once

#include "matcher/plan/plan.hpp"

namespace associon::matcher {

// Prepares a stage whose steps are chosen for the runner: where loops may end early, where bindings wait in batches,
// and what is prefetched.
void refine(const Clause& clause, const Goal& goal, Stage& stage);

}  // namespace associon::matcher
