#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

#include "matcher/form/form.hpp"
#include "query/language/scan/token.hpp"
#include "query/language/tree/node.hpp"

namespace associon::query::language {

// From the loosest. Open forms reach as far right as they can.
enum class Level : std::uint8_t { Open, Or, And, Non, Comparison, Sum, Product, Prefix, Postfix, Aggregate };

struct Operator {
  Is is;
  Level level;
  Symbol symbol;
  std::string_view spelling;
  matcher::Op op;
};

// What the grammar reads, lowering makes and the canonical text writes for each operator.
inline constexpr auto kOperators = std::to_array<Operator>({
    {Is::Or, Level::Or, Symbol::Or, "or", matcher::Op::Or},
    {Is::And, Level::And, Symbol::And, "and", matcher::Op::And},
    {Is::Non, Level::Non, Symbol::Non, "non", matcher::Op::Not},
    {Is::Equal, Level::Comparison, Symbol::Equal, "=", matcher::Op::Equal},
    {Is::NotEqual, Level::Comparison, Symbol::NotEqual, "!=", matcher::Op::NotEqual},
    {Is::Less, Level::Comparison, Symbol::Less, "<", matcher::Op::Less},
    {Is::LessEqual, Level::Comparison, Symbol::LessEqual, "<=", matcher::Op::LessEqual},
    {Is::Greater, Level::Comparison, Symbol::Greater, ">", matcher::Op::Greater},
    {Is::GreaterEqual, Level::Comparison, Symbol::GreaterEqual, ">=", matcher::Op::GreaterEqual},
    {Is::In, Level::Comparison, Symbol::In, "in", matcher::Op::In},
    {Is::Add, Level::Sum, Symbol::Plus, "+", matcher::Op::Add},
    {Is::Subtract, Level::Sum, Symbol::Minus, "-", matcher::Op::Subtract},
    {Is::Multiply, Level::Product, Symbol::Star, "*", matcher::Op::Multiply},
    {Is::Divide, Level::Product, Symbol::Slash, "/", matcher::Op::Divide},
    {Is::Div, Level::Product, Symbol::Div, "div", matcher::Op::Div},
    {Is::Mod, Level::Product, Symbol::Mod, "mod", matcher::Op::Mod},
    {Is::Negate, Level::Prefix, Symbol::Minus, "-", matcher::Op::Negate},
    {Is::Size, Level::Prefix, Symbol::Hash, "#", matcher::Op::Size},
    {Is::Count, Level::Aggregate, Symbol::Word, "count", matcher::Op::Count},
    {Is::Sum, Level::Aggregate, Symbol::Word, "sum", matcher::Op::Sum},
    {Is::Min, Level::Aggregate, Symbol::Word, "min", matcher::Op::Min},
    {Is::Max, Level::Aggregate, Symbol::Word, "max", matcher::Op::Max},
    {Is::Mean, Level::Aggregate, Symbol::Word, "mean", matcher::Op::Mean},
});

// Null if the node is no operator.
inline const Operator* find_operator(Is is) {
  const auto* found = std::ranges::find(kOperators, is, &Operator::is);
  return found == kOperators.end() ? nullptr : found;
}

inline const Operator* find_aggregate(std::string_view word) {
  const auto* found = std::ranges::find(kOperators, word, &Operator::spelling);
  return found != kOperators.end() && found->level == Level::Aggregate ? found : nullptr;
}

}  // namespace associon::query::language
