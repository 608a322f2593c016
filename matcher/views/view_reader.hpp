#pragma once

#include <memory>

#include "matcher/expression/evaluator.hpp"
#include "matcher/views/question.hpp"

namespace associon::matcher {

// The request for the associons of a relation that have given values in some columns, which are its parameters.
Request request_for_rows(Predicate predicate, const Bits& columns);

// Answers what reads a view, each time on demand, and leaves all else to `plain`.
std::unique_ptr<Reader> make_view_reader(Context& context, ViewBook& book, const Refresh& refresh, const Query& scope,
                                         std::unique_ptr<Reader> plain);

// Warns of the associons that a statement which has just run would remove, and that a view still derives.
void warn_of_removals_from_views(Context& context, ViewBook& book, const Refresh& refresh, const Statement& statement);

}  // namespace associon::matcher
