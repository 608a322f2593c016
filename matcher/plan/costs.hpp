#pragma once

#include <cstdint>

#include "matcher/plan/clause.hpp"

// The planner's prices, in nanoseconds. Only their ratios matter.
namespace associon::matcher::costs {

inline constexpr double kStep = 4;
inline constexpr double kCondition = 15;
inline constexpr double kInnerBody = 120;

// The share of bindings that one more join on unknowns already bound lets through, given the share if its relation were
// independent of the others. People join relations that belong together, so it is far more; and a plan that expects
// too many bindings is merely careful, while one that expects too few can be slower without limit.
// Each of the `earlier` joins of this kind on the same unknown makes the next one tell less.
double correlated(double independent, std::size_t earlier = 0);
// Of the blocks in an image with this many members.
double blocks(double members);
// How many entries the table with this set column has, or would have.
double entries(Relation& relation, std::uint32_t set_column);
// One search in a table with this many entries.
double lookup(double entries);
// Of two images with this many members.
double intersection(double members, double others);
// Bringing this many rows of the relation into the table with this set column.
double transposing(Relation& relation, std::uint32_t set_column, double rows);
// Making the table, if it does not exist, and the grouping by these positions, if one is needed and does not exist.
double build(Relation& relation, std::uint32_t set_column, const Bits& positions);
// One search in a ValueIndex of this many rows, by this many keys and limits.
double seek(double rows, std::size_t ties);
// Making such an index, with this many computed keys.
double sort(double rows, double computed);
// Getting from the disk what `searches` searches by these columns need.
double fetch(Relation& relation, const Bits& columns, double searches);

}  // namespace associon::matcher::costs
