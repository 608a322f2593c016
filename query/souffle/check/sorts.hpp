#pragma once

#include "query/souffle/check/schema.hpp"

namespace associon::query::souffle {

// Sets the sort and type of every value in a rule whose aggregates are scoped. A name has one sort throughout the
// rule, and a numeral that nothing constrains is a number. Throws Error.
void infer_sorts(Node& rule, const Schema& schema);

}  // namespace associon::query::souffle
