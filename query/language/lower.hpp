#pragma once

#include <absl/functional/function_ref.h>

#include <string>

#include "query/language/lowering/environment.hpp"

// From a checked tree to the rule form. Variables become constants, so a statement is lowered each time that it runs.
// Every function throws storage::Error for a variable that is not set or whose value cannot stand where it does.
namespace associon::query::language {

// The arguments of Engine::evaluate.
struct Formula {
  matcher::Expression expression;
  matcher::Query scope;
};

matcher::Statement lower(const Implication& implication, const Environment& environment);
// Its left side alone; see lower_request() for the rest.
matcher::Query lower(const Ask& ask, const Environment& environment);
// The value of a Print or a Let, or the collection of a Forall.
Formula lower(const Node& value, const Environment& environment);

// Takes `value` apart as the target of a Let says. It calls `set` only if the value fits.
void assign(const Node& target, storage::Id value, storage::Dictionary& dictionary,
            absl::FunctionRef<void(const std::string& variable, storage::Id value)> set);

// `LEFT => RIGHT` on one line, with the values of its variables. Texts that differ only in layout, comments, needless
// quotes or parentheses, or the spelling of symbols give the same result, which parses back to the same meaning.
std::string canonical_text(const Implication& implication, const Environment& environment);

}  // namespace associon::query::language
