#pragma once

#include "query/souffle/syntax/node.hpp"

namespace associon::query::souffle {

// Replaces the variables that an equation defines by their values, as Soufflé does, in a rule with one head. Returns
// whether Soufflé would count the rule as changed, which it also does for a computed argument of an atom.
bool resolve_aliases(Node& rule);

}  // namespace associon::query::souffle
