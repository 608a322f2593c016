#pragma once

#include "matcher/form/form.hpp"
#include "query/souffle/check/schema.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::souffle {

// Of a prepared rule. The caller fills in the text. Throws Error for a numeral or a cast that has no value.
matcher::Statement lower_rule(const Node& rule, const Schema& schema, storage::Dictionary& dictionary);

}  // namespace associon::query::souffle
