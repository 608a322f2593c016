#pragma once

#include <list>

#include "matcher/plan/clause.hpp"

namespace associon::matcher {

// Rewrites a clause to one with the same solutions and failures that is easier to plan. An unknown that equals a
// constant becomes that constant in the slots, and a tuple that is also looked up becomes a pattern, which works both
// ways. The clause then points to the literals in `made`.
void simplify(Context& context, Clause& clause, const Bits& given, std::list<Literal>& made);

}  // namespace associon::matcher
