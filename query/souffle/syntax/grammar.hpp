#pragma once

#include <string_view>
#include <vector>

#include "query/souffle/syntax/node.hpp"
#include "storage/support/guard.hpp"

namespace associon::query::souffle {

// The items of a preprocessed program. Throws Error at the first fault.
std::vector<Node> parse(std::string_view text, std::uint32_t source, const storage::Guard& guard);

}  // namespace associon::query::souffle
