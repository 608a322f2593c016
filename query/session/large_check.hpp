#pragma once

#include <vector>

#include "query/language/tree/declaration.hpp"
#include "storage/store.hpp"

namespace associon::query {

// For a relation whose rows do not fit in memory as a list: the least row that has a wrong kind, or else that agrees
// with another in a key. Empty if there is none.
std::vector<storage::Id> first_misfit(storage::Relation& relation, const language::Declaration& declaration,
                                      const storage::Dictionary& dictionary);

}  // namespace associon::query
