#pragma once

#include <memory>

#include "matcher/expression/evaluator.hpp"
#include "matcher/schedule/rounds.hpp"

// Reading without changing anything.
namespace associon::matcher {

Answer answer(Context& context, const Query& query, const Refresh& refresh);
Id value_of(Context& context, const Expression& expression, const Query& scope, const Refresh& refresh);
std::unique_ptr<Reader> make_reader(Context& context, const Query& scope, Refresh refresh);

}  // namespace associon::matcher
