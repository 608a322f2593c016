#pragma once

#include <absl/functional/function_ref.h>

#include <string>
#include <string_view>

#include "storage/support/error.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::language {

// Consecutive terms of plain values, such as `(edge, a, <1, 2>)`. They need no check and no lowering, and take about as
// much memory as their text.
struct Facts {
  std::string packed;
  storage::Place place;
};

// In the order written. The name is a name, and no component is om.
void for_each_fact(const Facts& facts, storage::Dictionary& dictionary,
                   absl::FunctionRef<void(storage::Id name, storage::Row components, storage::Place place)> visit);
// The relations, each with its number of components and the first fact of a run of such. They may repeat.
void for_each_relation(const Facts& facts,
                       absl::FunctionRef<void(std::string_view name, std::size_t arity, storage::Place place)> visit);
// The names among the components. They may repeat.
void for_each_name(const Facts& facts, absl::FunctionRef<void(std::string_view name)> visit);

}  // namespace associon::query::language
