#include "matcher/expression/lane_shapes.hpp"

#include "matcher/expression/lanes.hpp"

namespace associon::matcher {
namespace {

constexpr int kDeepestInLanes = 24;  // each level keeps columns of its own

// Lanes evaluate both sides of `if`, `and` and `or` for all bindings. So a function of unknown cost is not called where
// one of them may be its guard.
bool fits_condition(const Expression& e, int depth, bool guarded);

bool fits_value(const Expression& e, int depth, bool guarded) {
  if (is_leaf(e)) return true;
  if (depth >= kDeepestInLanes || e.operands.empty()) return false;
  const auto all_fit = [&](std::span<const Expression> operands, bool under_guard) {
    return std::ranges::all_of(operands,
                               [&](const Expression& part) { return fits_value(part, depth + 1, under_guard); });
  };
  if (e.op == Op::If)
    return fits_condition(e.operands[0], depth + 1, guarded) && all_fit(std::span(e.operands).subspan(1), true);
  const bool known = e.op == Op::Tuple || e.op == Op::Divide || e.op == Op::Real ||
                     checked_operation(e) != Primitive::None || primitive_of(e) != Primitive::None || takes_batches(e);
  const bool callable = e.op != Op::Call || takes_batches(e) ||
                        (e.function->apply != nullptr && e.function->pure && e.function->state == nullptr);
  return (known || (e.op == Op::Call && !guarded)) && callable && all_fit(e.operands, guarded);
}

bool fits_condition(const Expression& e, int depth, bool guarded) {
  const bool compares = e.op >= Op::Equal && e.op <= Op::GreaterEqual;
  if (depth >= kDeepestInLanes || (!compares && (e.op < Op::Not || e.op > Op::Or))) return false;
  return std::ranges::all_of(e.operands, [&](const Expression& part) {
    return compares ? fits_value(part, depth + 1, guarded)
                    : fits_condition(part, depth + 1, guarded || e.op != Op::Not);
  });
}

}  // namespace

Primitive checked_operation(const Expression& e) {
  static const Function* const kMin = find_function("min");
  static const Function* const kMax = find_function("max");
  switch (e.op) {
    case Op::Add:
      return Primitive::Add;
    case Op::Subtract:
      return Primitive::Subtract;
    case Op::Multiply:
      return Primitive::Multiply;
    case Op::Div:
      return Primitive::Divide;
    case Op::Mod:
      return Primitive::Remainder;
    case Op::Negate:
      return Primitive::Negate;
    default:
      if (e.op != Op::Call || e.operands.size() != 2) return Primitive::None;
      return e.function == kMin ? Primitive::Min : e.function == kMax ? Primitive::Max : Primitive::None;
  }
}

bool Lanes::can_test(const Expression& condition) { return fits_condition(condition, 0, false); }
bool Lanes::can_compute(const Expression& value) { return fits_value(value, 0, false); }

}  // namespace associon::matcher
