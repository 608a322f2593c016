#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "matcher/expression/kinds_seen.hpp"
#include "matcher/expression/machine.hpp"
#include "matcher/expression/sum.hpp"
#include "matcher/expression/wording.hpp"

namespace associon::matcher::expression {

bool Machine::aggregate(const Step& step, Scalar& result) {
  if (step.op == Op::Attempt) {
    if (!evaluate(operand(step, 0), result)) result = {};
    return true;
  }
  const Body& body = *step.source->body;
  if (const std::optional<Scalar> kept = reader_.recall(body, bindings_)) {
    result = *kept;
    return true;
  }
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
      KindsSeen kinds;
      const bool done = for_each_value(step, false, [&](Scalar value) {
        kinds.add(kind_of(value));
        if (is_om(result) || order(dictionary_, value, result) == better) result = value;
        return true;
      });
      if (kinds.numbers_and_names()) reader_.warn(kMixedExtreme, step.source->place);
      return done;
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
  const Function& function = *step.source->function;
  const auto combine = [&](Scalar value) { return call(step, function.apply, std::array{result, value}, result); };
  if (!evaluate(operand(step, 1), result)) return false;
  if (function.state == nullptr) return for_each_value(step, true, combine);
  // A user's function may not commute, so it gets the values in an order that no plan changes.
  std::vector<Scalar> values;
  const bool done = for_each_value(step, true, [&](Scalar value) {
    values.push_back(value);
    return true;
  });
  std::ranges::sort(values, [&](Scalar a, Scalar b) {
    return is_number(a) || is_number(b) ? std::is_lt(order(dictionary_, a, b)) : a.id < b.id;
  });
  return done && std::ranges::all_of(values, combine);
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
