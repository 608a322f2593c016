#include <algorithm>
#include <memory>
#include <utility>

#include "query/language/analysis/pattern.hpp"
#include "query/language/lowering/constant.hpp"
#include "query/language/lowering/lowerer.hpp"
#include "query/language/tree/functions.hpp"
#include "query/language/tree/operators.hpp"

namespace associon::query::language {
namespace {

using matcher::Body;
using matcher::Expression;
using matcher::Op;
using matcher::Operand;

Expression leaf(Operand operand, Place place) {
  Expression expression = Expression::of(operand);
  expression.place = place;
  return expression;
}

// A list in braces would copy the operand.
Expression unary(Op op, Expression operand, Place place) {
  Expression expression = Expression::of(op, {}, place);
  expression.operands.push_back(std::move(operand));
  return expression;
}

Expression with_body(Expression expression, Body body) {
  expression.body = std::make_shared<const Body>(std::move(body));
  return expression;
}

Op op_of(Is is) {
  switch (is) {
    case Is::Tuple:
      return Op::Tuple;
    case Is::Set:
      return Op::Set;
    case Is::Apply:
      return Op::Apply;
    case Is::Image:
      return Op::Image;
    case Is::Images:
      return Op::Images;
    case Is::Slice:
      return Op::Slice;
    case Is::Spread:
      return Op::Spread;
    case Is::If:
      return Op::If;
    case Is::Former:
      return Op::Former;
    case Is::Exists:
    case Is::Forall:
      return Op::Exists;
    default:
      return find_operator(is)->op;
  }
}

}  // namespace

Expression Lowerer::expression(const Node& node) {
  if (const auto value = constant_of(node, environment_)) {
    Expression constant = leaf(Operand::constant(*value), node.place);
    return node.is == Is::Decimal ? unary(Op::Real, std::move(constant), node.place) : constant;
  }
  if (node.is == Is::Unknown) return leaf(Operand::unknown(bindings_.numbers.at(&node)), node.place);
  if (node.is == Is::Always) return truth(true);
  if (node.is == Is::Term || (node.is_comparison() && std::ranges::any_of(node.parts, has_any))) return holds(node);
  if (node.is_comparison()) return comparison(node);
  if (node.is == Is::Call) return call(node);
  if (node.opens_scope()) return over_solutions(node);
  if (node.is != Is::Relation) return operation(op_of(node.is), node, node.parts);
  Expression relation = operation(Op::Relation, node, {});
  relation.operands.push_back(leaf(Operand::constant(environment_.dictionary.name(node.text)), node.place));
  return relation;
}

Expression Lowerer::truth(bool holds) const {
  return Expression::of(Operand::constant(environment_.dictionary.name(holds ? "true" : "false")));
}

// For a value that no arithmetic follows, where a decimal literal is a constant like any other.
Expression Lowerer::plain(const Node& node) {
  Expression value = expression(node);
  return node.is == Is::Decimal ? std::move(value.operands[0]) : std::move(value);
}

Expression Lowerer::operation(Op op, const Node& node, std::span<const Node> operands) {
  Expression result = Expression::of(op, {}, node.place);
  result.pairs = environment_.pairs;
  result.operands.reserve(operands.size());
  for (const Node& operand : operands) {
    result.operands.push_back(node.is_comparison() && op != Op::Not ? plain(operand) : expression(operand));
  }
  return result;
}

Expression Lowerer::comparison(const Node& node) {
  const bool om_first = node.parts[0].is == Is::Om;
  if ((node.is != Is::Equal && node.is != Is::NotEqual) || (!om_first && node.parts[1].is != Is::Om)) {
    return operation(op_of(node.is), node, node.parts);
  }
  Expression is_om = unary(Op::IsOm, expression(node.parts[om_first ? 1 : 0]), node.place);
  return node.is == Is::Equal ? std::move(is_om) : unary(Op::Not, std::move(is_om), node.place);
}

Expression Lowerer::call(const Node& node) {
  const std::optional<Builtin> builtin = find_builtin(node.text);
  if ((!builtin || node.text == kNow) && environment_.catalogue == nullptr)
    throw storage::Error(storage::Fault::Program, node.text + " can be called only in a database", node.place);
  if (node.text == kNow) return now(node.place);
  Expression result = operation(builtin ? builtin->op : Op::Call, node, node.parts);
  result.function = builtin ? builtin->function : &environment_.catalogue->function(node.text);
  return result;
}

Expression Lowerer::now(Place place) {
  Body body;
  const Operand seconds = Operand::unknown(fresh(body));
  body.literals.emplace_back(matcher::Term{Operand::constant(environment_.catalogue->clock()), {seconds}});
  return with_body(unary(Op::Min, leaf(seconds, place), place), std::move(body));
}

Expression Lowerer::over_solutions(const Node& node) {
  if (node.is == Is::Filter) {
    Body body = body_of({&node, 0});
    const Unknown member = add_membership(node.parts[0], body);
    add(node.parts[1], body);
    return with_body(unary(Op::Former, leaf(Operand::unknown(member), node.parts[0].place), node.place),
                     std::move(body));
  }
  const std::size_t values = node.is_quantifier() ? 0 : node.parts.size() - 1;
  Expression result = with_body(operation(op_of(node.is), node, std::span(node.parts).first(values)), inner_body(node));
  return node.is == Is::Forall ? unary(Op::Not, std::move(result), node.place) : std::move(result);
}

Expression Lowerer::holds(const Node& condition) {
  Body body;
  add(condition, body);
  return with_body(Expression::of(Op::Exists, {}, condition.place), std::move(body));
}

}  // namespace associon::query::language
