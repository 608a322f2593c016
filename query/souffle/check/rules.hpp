#pragma once

#include <vector>

#include "query/souffle/check/schema.hpp"
#include "storage/support/guard.hpp"

namespace associon::query::souffle {

// Checks the rules among the items and makes them ready to lower: in normal form, with aggregates scoped, sorts
// inferred, inline relations expanded and every variable grounded. Reports the first fault of each.
std::vector<Node> prepare_rules(std::vector<Node> items, Schema& schema, Reports& reports, const storage::Guard& guard);

}  // namespace associon::query::souffle
