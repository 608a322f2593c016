#pragma once

#include "matcher/form/form.hpp"
#include "query/souffle/check/schema.hpp"
#include "query/souffle/foreign/linkage.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::souffle {

// Of a prepared rule. The caller fills in the text. Throws Error for a numeral or a cast that has no value.
// `rounds` stands for `recursive_iteration_cnt`, if the rule has that.
matcher::Statement lower_rule(const Node& rule, const Schema& schema, storage::Dictionary& dictionary, Linkage& linkage,
                              const matcher::Function* rounds);

}  // namespace associon::query::souffle
