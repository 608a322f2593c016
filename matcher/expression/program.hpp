#pragma once

#include <absl/container/inlined_vector.h>

#include <cstdint>

#include "matcher/form/form.hpp"
#include "matcher/form/function.hpp"

namespace associon::matcher::expression {

// A compiled subexpression: after steps [begin, end), its value is in a register. An unknown or a constant needs no
// step. A condition leaves the integer 0 or 1.
struct Piece {
  enum class Is : std::uint8_t { Value, Unknown, Condition, Set };
  Is is = Is::Value;       // a Set is one step, which can describe its value in place of building it
  std::uint32_t slot = 0;  // the register or the unknown
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

enum class Code : std::uint8_t {
  // These follow the steps of their operands. Those up to Compare have two, and a short cut for integers.
  Add,
  Subtract,
  Multiply,
  Divide,     // Div and Mod
  Primitive,  // a Call of an integer operation; its one operand may count twice
  Compare,
  Calculate,
  IsOm,
  Not,
  Call,
  Slice,
  Gather,  // Tuple and Set
  ToName,
  ToCondition,
  // These come before the steps of their operands, and run those when they need them.
  Junction,
  If,
  Size,
  In,
  Apply,
  Build,
  Aggregate,
};

struct Step {
  Code code = Code::Add;
  Op op = Op::Constant;
  Primitive primitive{};
  std::uint32_t result = 0;  // a register
  std::uint32_t next = 0;    // the step that runs after this one
  std::uint32_t first = 0;   // its operands are pieces [first, first + count)
  std::uint32_t count = 0;
  const Expression* source = nullptr;
};

struct Program {
  Program(const Expression& expression, const storage::Dictionary& dictionary);

  absl::InlinedVector<Step, 4> steps;
  absl::InlinedVector<Piece, 6> pieces;
  absl::InlinedVector<Scalar, 6> registers;  // constants are in theirs from the start
  Piece whole;
};

}  // namespace associon::matcher::expression
