#pragma once

#include <span>
#include <string>
#include <vector>

#include "query/souffle/syntax/node.hpp"

namespace associon::query::souffle {

// Adds the symbols of a rewritten rule in the order in which Soufflé's interpreter meets them in the rule's nested
// loops: the conditions outside all loops, what each loop searches by from the outermost on, the head, and then the
// conditions of each loop from the innermost on. That last order is GCC's, which evaluates arguments from the right.
// `recursive` are the atoms of the body that belong to the head's stratum.
void add_constants_of(const Node& rule, std::span<const Node* const> recursive, std::vector<std::string>& constants);

}  // namespace associon::query::souffle
