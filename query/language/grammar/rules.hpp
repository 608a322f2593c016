#pragma once

#include "query/language/grammar/parsers.hpp"

// The rule that one part of the grammar offers to the other.
namespace associon::query::language::grammar {

using FormulaRule = x3::rule<class FormulaId>;

BOOST_SPIRIT_DECLARE(FormulaRule)

// Left sides, right sides and expressions have one syntax. The name of a rule is what an error says was expected.
inline constexpr FormulaRule formula = "a term or a value";

}  // namespace associon::query::language::grammar
