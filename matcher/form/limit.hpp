#pragma once

#include <optional>

#include "matcher/form/form.hpp"

namespace associon::matcher {

// A condition read as `unknown op value`, where the value does not depend on the unknown.
struct Limit {
  bool is_lower() const { return op == Op::Greater || op == Op::GreaterEqual; }
  bool is_upper() const { return op == Op::Less || op == Op::LessEqual; }

  Op op;  // one of those, or NotEqual
  const Expression* value;
};

// The same comparison with its sides exchanged.
Op mirrored(Op comparison);

std::optional<Limit> limit_on(Unknown unknown, const Literal& literal);

}  // namespace associon::matcher
