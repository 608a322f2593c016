#pragma once

#include "query/souffle/check/schema.hpp"
#include "query/souffle/check/scopes.hpp"

// A row with a lattice value stands for the rows with every lesser value too, so its atoms match by the greatest lower
// bound.
namespace associon::query::souffle {

bool reads_lattice(const Node& rule, const Schema& schema);

// For a rule in normal form that has no Or. Where the lattice has `Glb` and `Bottom`:
//   - a value that the rest of the body gives must be at most the row's;
//   - a variable that several rows give is their greatest lower bound, which must not be the bottom;
//   - a negated atom holds if there is no row, or if the value has only the bottom in common with the row's.
void spell_out_lattices(Node& rule, const Schema& schema, Renamer& renamer);

}  // namespace associon::query::souffle
