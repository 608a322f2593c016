#include "matcher/form/limit.hpp"

#include "matcher/form/unknowns.hpp"

namespace associon::matcher {
namespace {

// The same comparison with its sides exchanged; Call for any other operation.
Op mirrored(Op op) {
  switch (op) {
    case Op::Less:
      return Op::Greater;
    case Op::LessEqual:
      return Op::GreaterEqual;
    case Op::Greater:
      return Op::Less;
    case Op::GreaterEqual:
      return Op::LessEqual;
    case Op::NotEqual:
      return Op::NotEqual;
    default:
      return Op::Call;
  }
}

}  // namespace

std::optional<Limit> limit_on(Unknown unknown, const Literal& literal) {
  const auto* test = std::get_if<Test>(&literal);
  if (test == nullptr || mirrored(test->condition.op) == Op::Call) return std::nullopt;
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
