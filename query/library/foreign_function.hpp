#pragma once

#include <associon/associon.hpp>

#include "query/functions/registry.hpp"

namespace associon::query {

// A function of the embedding program as the registry takes it. Any number of sessions may share the result. Throws
// Error for a name that no expression could call.
FunctionRegistry::Definition foreign_function(Function function);

}  // namespace associon::query
