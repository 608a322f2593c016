#pragma once

#include <span>
#include <vector>

#include "query/souffle/check/schema.hpp"

namespace associon::query::souffle {

// Fills in what each relation reads and whether it is needed, and takes `inline` from those that must, or may as well,
// have rows of their own. Every atom must name a declared relation.
void trace_dependencies(Schema& schema, std::span<const Node> rules);

// For a run in which only inputs are stored and only outputs are read: drops the prepared rules and the branches that
// cannot hold, and then the rules that no output depends on. Fewer relations may be needed afterwards.
void drop_idle_rules(Schema& schema, std::vector<Node>& rules);

// Whether the rule's body depends on one of its heads.
bool is_recursive(const Schema& schema, const Node& rule);
bool is_recursive(const Relation& relation);

}  // namespace associon::query::souffle
