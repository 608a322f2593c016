#pragma once

#include <vector>

#include "query/souffle/syntax/node.hpp"
#include "storage/support/guard.hpp"

namespace associon::query::souffle {

// Replaces each `.init` by the items of its component and of that one's bases, with what they declare renamed to
// `instance.name`, and drops the components. Throws Error.
std::vector<Node> instantiate_components(std::vector<Node> items, const storage::Guard& guard);

}  // namespace associon::query::souffle
