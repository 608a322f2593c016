#pragma once

#include <optional>

#include "query/language/lowering/environment.hpp"

namespace associon::query::language {

// The value of a literal, a variable, or a tuple or set of these. It may be om.
std::optional<storage::Id> constant_of(const Node& node, const Environment& environment);

}  // namespace associon::query::language
