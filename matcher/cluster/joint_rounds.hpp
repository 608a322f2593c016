#pragma once

#include <span>

#include "matcher/cluster/stages.hpp"
#include "matcher/recursion/monotonicity.hpp"

namespace associon::matcher::cluster {

enum class Outcome : std::uint8_t {
  Complete,
  Outgrown,     // a copy has become large, or the rows uneven: the rules are to be divided anew
  NotMonotone,  // a value has broken an assumption, so the result may depend on the order of work
};

// Runs the tasks of a recursion at all peers. `last` are those of its rules' last stages; the helpers that `upkeep`
// fills are up to date. Where no row has to travel, each peer reaches its fixpoint alone, in any strategy. Otherwise
// the peers run semi-naive rounds, and exchange the pending rows before each.
Outcome run_joint_rounds(Holdings& holdings, std::span<const Task> last, std::span<const Task> upkeep,
                         Monotonicity monotonicity);

}  // namespace associon::matcher::cluster
