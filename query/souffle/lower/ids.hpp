#pragma once

#include "matcher/form/form.hpp"

namespace associon::query::souffle {

// Whether the program makes numbers of the ids of values, as `ord`, `autoinc` and stateful functors do.
bool shows_ids(const matcher::Definition& definition);

}  // namespace associon::query::souffle
