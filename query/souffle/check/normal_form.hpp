#pragma once

#include <vector>

#include "query/souffle/syntax/node.hpp"

namespace associon::query::souffle {

// Makes each body an And of atoms, negated atoms, comparisons and Ors of such Ands. A negated `match` or `contains`
// gets a `!` before its name.
void normalize(Node& rule);

// A rule with several heads, or with an Or, stands for several rules.
bool can_split(const Node& rule);
// One for each head, or else for each branch of the first Or.
std::vector<Node> split(const Node& rule);

}  // namespace associon::query::souffle
