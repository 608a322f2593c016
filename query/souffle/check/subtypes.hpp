#pragma once

#include "query/souffle/check/schema.hpp"

namespace associon::query::souffle {

// Throws Error if a variable would have to be of two subtypes that share no value, or if a head may get a value outside
// the type of its attribute. A constant or a functor's result fits every subtype. The rule's sorts are inferred.
void check_subtypes(const Node& rule, const Schema& schema);

}  // namespace associon::query::souffle
