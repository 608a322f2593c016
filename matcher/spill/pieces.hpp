#pragma once

#include <absl/functional/function_ref.h>

#include <vector>

#include "matcher/boxes/output.hpp"
#include "matcher/plan/clause.hpp"

// Joins that do not fit in memory: a Grace hash join around the ordinary plans. The relations that are on disk are
// partitioned by an unknown that they share, and the clause is solved for each partition. Where there is nothing to
// share, or the result is what does not fit, one slot is taken a chunk at a time. Both repeat until a piece fits.
namespace associon::matcher {

// Gets the rows of one piece. Several pieces may have the same row.
using PieceVisit = absl::FunctionRef<void(Table&& rows)>;

// Whether relations of the store may leave memory, which they must not while a plan or a round is under way.
enum class Eviction : std::uint8_t { Allowed, Forbidden };

// The store has a spill. Each solution gives a row in at least one piece, and in just one if `row` has all unknowns of
// the positive slots and these have no `?`.
void solve_in_pieces(Context& context, const Clause& clause, const std::vector<Operand>& row, PieceVisit visit,
                     Eviction eviction = Eviction::Allowed);
// For Context::match_in_pieces.
std::uint64_t match_in_pieces(Context& context, const Clause& clause, const std::vector<Operand>& row, Output& output);

}  // namespace associon::matcher
