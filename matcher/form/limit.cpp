#include "matcher/form/limit.hpp"

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {

Op mirrored(Op comparison) {
  switch (comparison) {
    case Op::Less:
      return Op::Greater;
    case Op::LessEqual:
      return Op::GreaterEqual;
    case Op::Greater:
      return Op::Less;
    case Op::GreaterEqual:
      return Op::LessEqual;
    default:
      return comparison;
  }
}

std::optional<Limit> limit_on(Unknown unknown, const Literal& literal) {
  const auto* test = std::get_if<Test>(&literal);
  if (test == nullptr || test->condition.op < Op::NotEqual || test->condition.op > Op::GreaterEqual)
    return std::nullopt;
  const Expression& compare = test->condition;
  for (const std::size_t side : {0, 1}) {
    const Expression& own = compare.operands[side];
    const Expression& other = compare.operands[1 - side];
    if (own.op == Op::Variable && own.value == unknown && !unknowns_of(other).has(unknown))
      return Limit{side == 0 ? compare.op : mirrored(compare.op), &other};
  }
  return std::nullopt;
}

}  // namespace associon::matcher
