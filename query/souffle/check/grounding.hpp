#pragma once

#include <absl/container/flat_hash_set.h>
#include <absl/functional/function_ref.h>

#include <string>
#include <vector>

#include "query/souffle/syntax/node.hpp"

// Which variables belong to a body, and which of them it gives a value. Bodies are in normal form.
namespace associon::query::souffle {

using Names = absl::flat_hash_set<std::string>;

// Of an aggregate it visits only the variables that come from outside.
void for_each_variable(const Node& node, absl::FunctionRef<void(const Node&)> visit);

// One occurrence of each variable of a body, and of the `results` computed from it, that is not confined to one Or or
// one negated group. In order of appearance.
std::vector<const Node*> own_variables(const Node& body, const Node& results);

// `given`, and what the atoms and equations of a body bind from it without computing a `blocked` value.
Names bound_by(const Node& body, Names given, absl::FunctionRef<bool(const Node&)> blocked);
Names bound_by(const Node& body, Names given);

// Throws Error unless the literals can be put in an order in which each finds bound what it needs. An Or is taken
// whole, so a rule may fail although each rule that it splits into would pass.
void check_grounded(const Node& rule);

}  // namespace associon::query::souffle
