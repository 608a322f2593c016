#pragma once

// The kinds of expression that Lanes tells apart.
#include <algorithm>

#include "matcher/expression/primitive.hpp"

namespace associon::matcher {

inline bool is_leaf(const Expression& e) { return e.op == Op::Constant || e.op == Op::Variable; }

// Values of every kind are equal if their ids are, but for two numbers of 2^63 or more.
inline bool compares_ids(const Expression& e) {
  return (e.op == Op::Equal || e.op == Op::NotEqual) && std::ranges::all_of(e.operands, is_leaf);
}

inline bool takes_batches(const Expression& e) { return e.op == Op::Call && e.function->apply_batch != nullptr; }

inline bool makes_text(const Expression& e) {
  const Primitive primitive = primitive_of(e);
  return primitive == Primitive::Concatenate || primitive == Primitive::Substring || primitive == Primitive::Digits;
}

// What the language's own arithmetic does to integers, as long as nothing overflows.
Primitive checked_operation(const Expression& e);

}  // namespace associon::matcher
