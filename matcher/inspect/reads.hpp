#pragma once

#include <vector>

#include "matcher/inspect/left_side.hpp"

// The associons behind the images in an expression, found by watching it being evaluated.
namespace associon::matcher::inspect {

// Whether the part goes through a relation or an image of one, as `?e in f{a}` does.
bool is_generator(const Part& part);
// Each associon that by itself gives the generator's unknown the value that it has.
std::vector<Associon> generating_rows(Engine& engine, LeftSide& left, const Part& part, Bindings bindings);
// Up to `limit` associons that evaluating the part's expression reads, outside its aggregates.
std::vector<Associon> rows_read(Engine& engine, LeftSide& left, const Part& part, Bindings bindings, std::size_t limit);

}  // namespace associon::matcher::inspect
