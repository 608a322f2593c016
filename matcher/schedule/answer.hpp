#pragma once

#include <memory>

#include "matcher/expression/evaluator.hpp"
#include "matcher/schedule/rounds.hpp"

// Reading without changing anything.
namespace associon::matcher {

Answer answer(Context& context, const Query& query, const Refresh& refresh);
// The solutions of clauses, from `solutions` if that fits in memory, and otherwise piece by piece. `row` has `width`
// unknowns, or one constant.
Answer sorted_answer(Context& context, std::span<const Clause> clauses, const std::vector<Operand>& row,
                     std::size_t width, absl::FunctionRef<Table()> solutions);
Id value_of(Context& context, const Expression& expression, const Query& scope, const Refresh& refresh);
std::unique_ptr<Reader> make_reader(Context& context, const Query& scope, Refresh refresh);

}  // namespace associon::matcher
