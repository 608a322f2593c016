#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <vector>

#include "matcher/form/unknowns.hpp"

// Reading a comparison as a statement about one of its parts, as in school algebra: `b - a < 10` says that b < a + 10.
namespace associon::matcher {

// `left op right`, where `op` is Equal or an order. It points into the condition that it was read from.
struct Comparison {
  Op op = Op::Equal;
  const Expression* left = nullptr;
  const Expression* right = nullptr;
  bool numeric = false;  // it fails for values that are not numbers
};
std::optional<Comparison> comparison_in(const Expression& condition);

// One operation between a part x and the whole expression.
struct Layer {
  enum class Is : std::uint8_t {
    Plus,      // x + operand
    Minus,     // x - operand
    From,      // operand - x
    Negate,    // -x
    Times,     // x * operand, which is a constant integer and not zero
    Int32,     // x, wrapped to 32 bits
    Absolute,  // abs(x)
    Rounded,   // x, perhaps as another type of number
  };
  enum class On : std::uint8_t { Checked, Wrapping, Reals };

  Is is = Is::Plus;
  On on = On::Checked;
  const Expression* operand = nullptr;
};

struct Isolated {
  const Expression* core = nullptr;
  std::vector<Layer> layers;  // the outermost first
};
// Takes off all operations of which just one operand has some of the `wanted` unknowns, as long as `allowed`.
Isolated isolate(const Expression& expression, const Bits& wanted, absl::FunctionRef<bool(const Layer&)> allowed);

// The value as an unknown would hold it: a whole decimal becomes an integer. If it is `strict`, om is a failure.
Expression as_bound(Expression value, bool strict);
// A part of a tuple, from 0; om if the value has no such part.
Expression part_of(Expression tuple, std::size_t position);
// Whether it is an unknown or a part of one, however deep. These never fail.
bool is_path(const Expression& expression);

// An equation that has been solved for one of its unknowns.
struct Solved {
  Expression known;  // the other side
  std::vector<Layer> layers;
  // Whether it is exact for all integers. Otherwise the unknown and the operands of the layers must be known to be
  // integers below 2^40 in magnitude, since a sum of decimals can be the same for several values, and others can fail.
  bool wraps = false;
};
// For a Bind or a Test, which the layers point into.
std::optional<Solved> solve_for(Unknown unknown, const Literal& equation);

// The one integer that the layers turn into `value`, given the values of their operands in the same order.
std::optional<std::int64_t> undo(const Solved& solved, std::int64_t value, std::span<const std::int64_t> operands);

}  // namespace associon::matcher
