#pragma once

#include <vector>

#include "query/souffle/syntax/node.hpp"

namespace associon::query::souffle {

// Turns each `.decl d = debug_delta(r)` into a relation with the attributes of r and one more, and adds the rules that
// note there in which iteration each row of r came. Throws Error.
void expand_deltas(std::vector<Node>& items);

}  // namespace associon::query::souffle
