#include "matcher/rewrite/isolate.hpp"

#include <algorithm>
#include <utility>

#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/primitive.hpp"

namespace associon::matcher {
namespace {

// With one factor below this, and at most kMostLayers sums, integers below 2^40 cannot overflow.
constexpr std::int32_t kLargestFactor = 1 << 18;
constexpr std::size_t kMostLayers = 8;
constexpr std::int64_t kLargestSolution = std::int64_t{1} << 40;

Scalar held_value(Call& call) {
  const auto integer = expression::whole(call.operands[0]);
  return integer ? Scalar::of_integer(*integer) : call.operands[0];
}

Scalar stored_value(Call& call) {
  return expression::is_om(call.operands[0]) ? expression::fail(call, "om cannot be stored") : held_value(call);
}

Scalar tuple_part(Call& call) {
  if (expression::kind_of(call.operands[0]) != storage::Kind::Tuple) return {};
  const storage::Row parts = call.dictionary.parts(call.operands[0].id);
  const auto position = static_cast<std::size_t>(call.operands[1].integer);
  return position < parts.size() ? expression::load(call.dictionary, parts[position]) : Scalar{};
}

const Function kHeld{"", 1, 1, held_value};
const Function kStored{"stored", 1, 1, stored_value};
const Function kPart{"part", 2, 2, tuple_part};

bool is_factor(const Expression& e) {
  return e.op == Op::Constant && storage::is_small(e.value) && e.value != 0 &&
         std::abs(storage::small_value(e.value)) < kLargestFactor;
}

// The operation as a layer over its first operand.
std::optional<Layer> layer_of(const Expression& e) {
  using enum Layer::Is;
  const Primitive primitive = primitive_of(e);
  const auto on = primitive == Primitive::None      ? Layer::On::Checked
                  : is_integer_operation(primitive) ? Layer::On::Wrapping
                                                    : Layer::On::Reals;
  if (e.op == Op::Add || primitive == Primitive::Add || primitive == Primitive::RealAdd) return Layer{Plus, on};
  if (e.op == Op::Subtract || primitive == Primitive::Subtract || primitive == Primitive::RealSubtract)
    return Layer{Minus, on};
  if (e.op == Op::Multiply || primitive == Primitive::Multiply) return Layer{Times, on};
  if (e.op == Op::Negate || primitive == Primitive::Negate) return Layer{Negate, on};
  if (primitive == Primitive::Int32) return Layer{Int32, on};
  if (e.op == Op::Real || e.function == &kHeld || e.function == &kStored) return Layer{Rounded, on};
  if (e.op == Op::Call && e.function == find_function("abs")) return Layer{Absolute, on};
  return std::nullopt;
}

std::optional<Solved> solve_side(Unknown unknown, const Expression& side, const Expression& known) {
  if (unknowns_of(known).has(unknown)) return std::nullopt;
  std::size_t factors = 0;
  bool narrow = false;
  Isolated isolated = isolate(side, Bits::only(unknown), [&](const Layer& layer) {
    // Modulo 2^32, a product has several solutions.
    narrow = narrow || layer.is == Layer::Is::Int32;
    return layer.on != Layer::On::Reals && layer.is <= Layer::Is::Int32 &&
           (layer.is != Layer::Is::Times || (++factors == 1 && !narrow));
  });
  if (isolated.core->op != Op::Variable || isolated.core->value != unknown || isolated.layers.size() > kMostLayers)
    return std::nullopt;
  const auto wraps = [](const Layer& layer) { return layer.on == Layer::On::Wrapping; };
  const bool exact = factors == 0 && !isolated.layers.empty() && std::ranges::all_of(isolated.layers, wraps);
  return Solved{known, std::move(isolated.layers), exact};
}

}  // namespace

std::optional<Comparison> comparison_in(const Expression& condition) {
  if (condition.op < Op::Equal || condition.op > Op::GreaterEqual || condition.op == Op::NotEqual) return std::nullopt;
  const Expression& left = condition.operands[0];
  const Expression& right = condition.operands[1];
  const Primitive primitive = primitive_of(left);
  if (condition.op == Op::Equal && right.op == Op::Constant && right.value == 1 && primitive >= Primitive::RealLess &&
      primitive <= Primitive::RealGreaterEqual) {
    const int offset = static_cast<int>(primitive) - static_cast<int>(Primitive::RealLess);
    return Comparison{static_cast<Op>(static_cast<int>(Op::Less) + offset), &left.operands[0], &left.operands[1], true};
  }
  return Comparison{condition.op, &left, &right};
}

Isolated isolate(const Expression& expression, const Bits& wanted, absl::FunctionRef<bool(const Layer&)> allowed) {
  Isolated isolated{&expression};
  while (std::optional<Layer> layer = layer_of(*isolated.core)) {
    const std::vector<Expression>& operands = isolated.core->operands;
    std::size_t inner = 0;
    if (operands.size() == 2) {
      const bool second = unknowns_of(operands[1]).meets(wanted);
      if (second == unknowns_of(operands[0]).meets(wanted)) break;
      inner = second ? 1 : 0;
      layer->operand = &operands[1 - inner];
      if (second && layer->is == Layer::Is::Minus) layer->is = Layer::Is::From;
      if (layer->is == Layer::Is::Times && !is_factor(*layer->operand)) break;
      if (layer->operand->op == Op::Constant && storage::kind_of(layer->operand->value) != storage::Kind::Number) break;
    }
    if (!allowed(*layer)) break;
    isolated.layers.push_back(*layer);
    isolated.core = &operands[inner];
  }
  return isolated;
}

Expression as_bound(Expression value, bool strict) {
  if (is_plain(value) || is_integer_operation(primitive_of(value))) return value;
  Expression call = Expression::of(Op::Call, {std::move(value)});
  call.function = strict ? &kStored : &kHeld;
  return call;
}

Expression part_of(Expression tuple, std::size_t position) {
  Expression call =
      Expression::of(Op::Call, {std::move(tuple), Expression::of(Operand::constant(static_cast<Id>(position)))});
  call.function = &kPart;
  return call;
}

bool is_path(const Expression& expression) {
  return expression.op == Op::Variable || (expression.function == &kPart && is_path(expression.operands[0]));
}

std::optional<Solved> solve_for(Unknown unknown, const Literal& equation) {
  if (const auto* bind = std::get_if<Bind>(&equation)) {
    if (bind->takes_om) return std::nullopt;
    return solve_side(unknown, bind->value, Expression::of(Operand::unknown(bind->unknown)));
  }
  const auto* test = std::get_if<Test>(&equation);
  if (test == nullptr || test->condition.op != Op::Equal) return std::nullopt;
  const std::vector<Expression>& sides = test->condition.operands;
  const std::size_t own = unknowns_of(sides[0]).has(unknown) ? 0 : 1;
  return solve_side(unknown, sides[own], sides[1 - own]);
}

std::optional<std::int64_t> undo(const Solved& solved, std::int64_t value, std::span<const std::int64_t> operands) {
  auto operand = operands.begin();
  bool narrow = false;
  for (const Layer& layer : solved.layers) {
    const std::int64_t by = layer.operand != nullptr ? *operand++ : 0;
    if (layer.is == Layer::Is::Times) {
      if (value == INT64_MIN || value % by != 0) return std::nullopt;
      value /= by;
    } else if (layer.is == Layer::Is::Int32) {
      if (!std::exchange(narrow, true) && value != static_cast<std::int32_t>(value)) return std::nullopt;
    } else if (layer.is == Layer::Is::Plus || layer.is == Layer::Is::Minus) {
      apply_primitive(layer.is == Layer::Is::Plus ? Primitive::Subtract : Primitive::Add, value, by, value);
    } else {
      apply_primitive(Primitive::Subtract, by, value, value);
    }
  }
  if (narrow) value = static_cast<std::int32_t>(value);
  const bool in_range = solved.wraps || (value > -kLargestSolution && value < kLargestSolution);
  return in_range ? std::optional(value) : std::nullopt;
}

}  // namespace associon::matcher
