#include <fmt/format.h>

#include "matcher/expression/machine.hpp"
#include "matcher/expression/sum.hpp"
#include "matcher/expression/wording.hpp"

namespace associon::matcher::expression {

bool Machine::aggregate(const Step& step, Scalar& result) {
  const Body& body = *step.source->body;
  switch (step.op) {
    case Op::Exists:
      result = Scalar::of_integer(0);
      return read_body([&] {
        reader_.solve(body, bindings_, false, [&] {
          result.integer = 1;
          return false;
        });
      });
    case Op::Count:
      return read_body([&] { result = Scalar::of_unsigned(reader_.count(body, bindings_)); });
    case Op::Min:
    case Op::Max: {
      const auto better = step.op == Op::Min ? std::strong_ordering::less : std::strong_ordering::greater;
      result = {};
      return for_each_value(step, false, [&](Scalar value) {
        if (is_om(result) || order(dictionary_, value, result) == better) result = value;
        return true;
      });
    }
    case Op::Fold:
      return fold(step, result);
    default:
      return add_up(step, result);
  }
}

bool Machine::former(const Step& step, Collection& collection) {
  List members;
  std::size_t limit = 1024;  // repeats are dropped as they pile up, so memory follows the result
  const bool done = for_each_value(step, false, [&](Scalar value) {
    members.push_back(store(dictionary_, value));
    if (members.size() == limit) {
      make_distinct(members);
      limit = std::max(limit, 4 * members.size());
    }
    return true;
  });
  make_distinct(members);
  collection = std::move(members);
  return done;
}

bool Machine::add_up(const Step& step, Scalar& result) {
  Sum sum;
  const bool done = for_each_value(step, true, [&](Scalar value) {
    if (!is_number(value)) return refuse(*step.source, name_of(step.op), "numbers", value);
    sum.add(value);
    return true;
  });
  if (!done) return false;
  const auto total = step.op == Op::Sum ? sum.total() : sum.mean();
  if (!total) return fail(*step.source, fmt::format("overflow: the {} is too large", name_of(step.op)));
  result = *total;
  return true;
}

bool Machine::fold(const Step& step, Scalar& result) {
  return evaluate(operand(step, 1), result) && for_each_value(step, true, [&](Scalar value) {
           return call(step, step.source->function->apply, std::array{result, value}, result);
         });
}

// The values of the first operand for the solutions of the body, but for om. `take` returns false after a failure.
bool Machine::for_each_value(const Step& step, bool distinct, absl::FunctionRef<bool(Scalar)> take) {
  bool going = true;
  const Piece& piece = operand(step, 0);
  const auto visit = [&] {
    Scalar value;
    return going = evaluate(piece, value) && (is_om(value) || take(value));
  };
  return read_body([&] { reader_.solve(*step.source->body, bindings_, distinct, visit); }) && going;
}

bool Machine::read_body(absl::FunctionRef<void()> read) {
  try {
    read();
    return true;
  } catch (const Failure& failure) {
    failure_ = failure;
    return false;
  }
}

}  // namespace associon::matcher::expression
