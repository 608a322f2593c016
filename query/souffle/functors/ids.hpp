#pragma once

#include "matcher/form/form.hpp"

namespace associon::query::souffle {

// Whether the program makes numbers of the ids of values, as `ord` and `autoinc` do.
bool shows_ids(const matcher::Definition& definition);

}  // namespace associon::query::souffle
