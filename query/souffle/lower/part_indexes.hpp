#pragma once

#include "matcher/form/form.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::souffle {

// No index leads from a field to the records that have it, so a join on one would go through all pairs. Such a join is
// made to read `@relation.column.parts`, which holds each tuple of that column with its parts, and a rule is added that
// derives it. Databases hold these names.
void index_joined_parts(matcher::Definition& definition, storage::Dictionary& dictionary);

}  // namespace associon::query::souffle
