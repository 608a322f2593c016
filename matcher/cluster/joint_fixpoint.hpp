#pragma once

#include <vector>

#include "matcher/cluster/holdings.hpp"

namespace associon::matcher::cluster {

// One peer's part in deriving the heads of a recursion, or of rules that are none. It chooses the column that each head
// is split by. False if the result might not be that of one process, and is to be thrown away.
bool derive_jointly(Holdings& holdings, std::vector<Statement> rules);

}  // namespace associon::matcher::cluster
