#pragma once

#include <vector>

#include "matcher/form/form.hpp"
#include "query/souffle/check/schema.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::souffle {

// The rules that derive the classes of an eqrel from its links, and its pairs from the classes. The program's own
// rules read the classes, so the pairs are listed only for an output or a query.
std::vector<matcher::Statement> equivalence_rules(const Relation& relation, storage::Dictionary& dictionary);

}  // namespace associon::query::souffle
