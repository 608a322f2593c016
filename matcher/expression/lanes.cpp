#include "matcher/expression/lanes.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>

namespace associon::matcher::expression {
namespace {

constexpr int kDeepest = 16;  // each level keeps a column on the stack

bool is_leaf(const Expression& e) { return e.op == Op::Constant || e.op == Op::Variable; }

// Values of every kind are equal if their ids are.
bool compares_ids(const Expression& e) {
  return (e.op == Op::Equal || e.op == Op::NotEqual) && std::ranges::all_of(e.operands, is_leaf);
}

bool fits_number(const Expression& e, int depth) {
  if (is_leaf(e)) return e.op == Op::Variable || storage::is_small(e.value);
  const bool integral = e.op >= Op::Add && e.op <= Op::Mod && e.op != Op::Divide;
  return integral && depth < kDeepest && fits_number(e.operands[0], depth + 1) && fits_number(e.operands[1], depth + 1);
}

bool fits_condition(const Expression& e, int depth) {
  if (compares_ids(e)) return true;
  if (e.op >= Op::Equal && e.op <= Op::GreaterEqual) {
    return fits_number(e.operands[0], depth) && fits_number(e.operands[1], depth);
  }
  const auto fits = [&](const Expression& operand) { return fits_condition(operand, depth + 1); };
  return e.op >= Op::Not && e.op <= Op::Or && depth < kDeepest && std::ranges::all_of(e.operands, fits);
}

class Lanes {
 public:
  using Numbers = std::array<std::int64_t, kLanes>;
  using Flags = std::array<bool, kLanes>;

  Lanes(const Id* bindings, Unknown unknown, std::span<const Id> values)
      : bindings_(bindings), unknown_(unknown), values_(values) {}

  void test(const Expression& e, Flags& out) {
    if (compares_ids(e)) return compare_ids(e, out);
    if (e.op < Op::Not) return compare(e, out);
    const bool any = e.op == Op::Or;
    each([&](std::size_t i) { out[i] = !any; });
    for (const Expression& operand : e.operands) {
      Flags next;
      test(operand, next);
      each([&](std::size_t i) { out[i] = any ? out[i] | next[i] : out[i] & next[i]; });
    }
    if (e.op == Op::Not) each([&](std::size_t i) { out[i] = !out[i]; });
  }

  const Flags& odd() const { return odd_; }

 private:
  template <class Step>
  void each(Step step) const {
    for (std::size_t i = 0, n = values_.size(); i < n; ++i) step(i);
  }

  // The lane's id is at [lane * stride].
  struct Leaf {
    const Id* ids;
    std::size_t stride;
    Id operator[](std::size_t lane) const { return ids[lane * stride]; }
  };
  Leaf leaf(const Expression& e) const {
    if (e.op == Op::Constant) return {&e.value, 0};
    return e.value == unknown_ ? Leaf{values_.data(), 1} : Leaf{bindings_ + e.value, 0};
  }

  void compare_ids(const Expression& e, Flags& out) {
    const Leaf a = leaf(e.operands[0]);
    const Leaf b = leaf(e.operands[1]);
    const bool equal = e.op == Op::Equal;
    each([&](std::size_t i) { out[i] = ((a[i] == b[i]) == equal) & (a[i] != storage::kOm) & (b[i] != storage::kOm); });
  }

  void compare(const Expression& e, Flags& out) {
    Numbers a;
    Numbers b;
    calculate(e.operands[0], a);
    calculate(e.operands[1], b);
    const bool if_less = e.op == Op::Less || e.op == Op::LessEqual || e.op == Op::NotEqual;
    const bool if_equal = e.op == Op::Equal || e.op == Op::LessEqual || e.op == Op::GreaterEqual;
    const bool if_greater = e.op == Op::Greater || e.op == Op::GreaterEqual || e.op == Op::NotEqual;
    each([&](std::size_t i) {
      out[i] = (if_less & (a[i] < b[i])) | (if_equal & (a[i] == b[i])) | (if_greater & (a[i] > b[i]));
    });
  }

  void calculate(const Expression& e, Numbers& a) {
    if (is_leaf(e)) {
      const Leaf ids = leaf(e);
      return each([&](std::size_t i) {
        a[i] = storage::small_value(ids[i]);
        odd_[i] |= !storage::is_small(ids[i]);
      });
    }
    Numbers b;
    calculate(e.operands[0], a);
    calculate(e.operands[1], b);
    switch (e.op) {
      case Op::Add:
        return each([&](std::size_t i) { odd_[i] |= __builtin_add_overflow(a[i], b[i], &a[i]); });
      case Op::Subtract:
        return each([&](std::size_t i) { odd_[i] |= __builtin_sub_overflow(a[i], b[i], &a[i]); });
      case Op::Multiply:
        return each([&](std::size_t i) { odd_[i] |= __builtin_mul_overflow(a[i], b[i], &a[i]); });
      case Op::Div:
        return divide(a, b, std::divides<>{});
      default:
        return divide(a, b, std::modulus<>{});
    }
  }

  template <class Divide>
  void divide(Numbers& a, const Numbers& b, Divide quotient) {
    each([&](std::size_t i) {
      if (b[i] <= 0) {
        odd_[i] = true;
      } else if (static_cast<std::uint64_t>(a[i] | b[i]) >> 32 == 0) {  // several times faster on many processors
        a[i] = quotient(static_cast<std::uint32_t>(a[i]), static_cast<std::uint32_t>(b[i]));
      } else {
        a[i] = quotient(a[i], b[i]);
      }
    });
  }

  const Id* bindings_;
  Unknown unknown_;
  std::span<const Id> values_;
  Flags odd_{};
};

}  // namespace

bool fits_lanes(const Expression& condition) { return fits_condition(condition, 0); }

void test_lanes(const Expression& condition, const Id* bindings, Unknown unknown, std::span<const Id> values,
                Truth* results) {
  Lanes lanes(bindings, unknown, values);
  Lanes::Flags holds;
  lanes.test(condition, holds);
  for (std::size_t i = 0; i < values.size(); ++i) {
    results[i] = lanes.odd()[i] ? Truth::Failed : static_cast<Truth>(holds[i]);
  }
}

}  // namespace associon::matcher::expression
