#pragma once

#include <span>

#include "query/souffle/check/schema.hpp"

namespace associon::query::souffle {

// Fills in what each relation reads and whether it is needed, and takes `inline` from those that must, or may as well,
// have rows of their own. Every atom must name a declared relation.
void trace_dependencies(Schema& schema, std::span<const Node> rules);

// Whether the rule's body depends on one of its heads.
bool is_recursive(const Schema& schema, const Node& rule);
bool is_recursive(const Relation& relation);

}  // namespace associon::query::souffle
