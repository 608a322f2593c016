// Values of any kind in lanes. Each operation is a loop over the bindings, and the dictionary is read and written for
// all of them together.
#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <cmath>

#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/lane_shapes.hpp"
#include "matcher/expression/lanes.hpp"

namespace associon::matcher {
namespace {

// False if it is not plain arithmetic with a decimal, or if that fails.
bool on_decimals(Op op, Scalar a, Scalar b, Scalar& result) {
  const auto is_signed = [](Scalar value) { return value.is == Scalar::Is::Real || value.is == Scalar::Is::Integer; };
  if (op != Op::Add && op != Op::Subtract && op != Op::Multiply && op != Op::Divide) return false;
  if (!is_signed(a) || !is_signed(b) || (a.is != Scalar::Is::Real && b.is != Scalar::Is::Real)) return false;
  const double x = a.is == Scalar::Is::Real ? a.real : static_cast<double>(a.integer);
  const double y = b.is == Scalar::Is::Real ? b.real : static_cast<double>(b.integer);
  if (op == Op::Divide && y == 0) return false;
  result = Scalar::of_real(op == Op::Add ? x + y : op == Op::Subtract ? x - y : op == Op::Multiply ? x * y : x / y);
  return std::isfinite(result.real);
}

}  // namespace

const Scalar* Lanes::scalars(const Expression& e, std::size_t depth) {
  level(depth).scalars.resize(kLanes);
  Scalar* out = level(depth).scalars.data();
  if (is_common(e)) {
    std::fill_n(out, count_, expression::load(dictionary_, common_value(e)));
  } else if (gives_ids(e)) {
    const Id* values = ids(e, depth);
    dictionary_.prefetch({values, count_});
    for (std::size_t i = 0; i < count_; ++i) out[i] = expression::load(dictionary_, values[i]);
  } else if (gives_integers(e)) {
    number(e, depth);
    std::ranges::transform(std::span(numbers(depth), count_), out, Scalar::of_integer);
  } else if (e.op == Op::If) {
    condition(e.operands[0], depth);
    const Scalar* yes = scalars(e.operands[1], depth + 1);
    const Scalar* no = scalars(e.operands[2], depth + 2);
    const std::int64_t* holds = numbers(depth);
    for (std::size_t i = 0; i < count_; ++i) out[i] = holds[i] != 0 ? yes[i] : no[i];
  } else {
    apply_to_each(e, depth, out);
  }
  return out;
}

void Lanes::apply_to_each(const Expression& e, std::size_t depth, Scalar* out) {
  absl::InlinedVector<const Scalar*, 4> columns;
  for (const Expression& operand : e.operands) columns.push_back(scalars(operand, depth + 1 + columns.size()));
  // Arithmetic with one operand takes it twice.
  if (e.op != Op::Call && columns.size() == 1) columns.push_back(columns.front());
  absl::InlinedVector<Scalar, 4> room(columns.size());
  const std::span operands(room.data(), room.size());
  Call call{operands, dictionary_, {}, e.function};
  for (std::size_t i = 0; i < count_; ++i) {
    if (e.op != Op::Call && on_decimals(e.op, columns[0][i], columns[1][i], out[i])) continue;
    if (!undecided_[i] && (e.op == Op::Call || expression::kind_of(columns[0][i]) != storage::Kind::Set)) {
      for (std::size_t j = 0; j < operands.size(); ++j) operands[j] = columns[j][i];
      out[i] = e.op == Op::Call ? e.function->apply(call) : expression::calculate(e.op, call);
      if (call.failure.empty() && call.warning.empty()) continue;
      call.failure.clear();
      call.warning = {};
    }
    leave(i);
    out[i] = Scalar::of_integer(1);
  }
}

void Lanes::compare_scalars(const Expression& e, std::size_t depth) {
  const Scalar* a = scalars(e.operands[0], depth);
  const Scalar* b = scalars(e.operands[1], depth + 1);
  std::int64_t* out = numbers(depth);
  for (std::size_t i = 0; i < count_; ++i) {
    const bool decimals = a[i].is == Scalar::Is::Real && b[i].is == Scalar::Is::Real && e.op > Op::NotEqual;
    out[i] = decimals ? expression::compare_plain(e.op, a[i].real, b[i].real)
                      : expression::compare(e.op, dictionary_, a[i], b[i]);
  }
  std::fill(out + count_, out + padded_, out[0]);
}

void Lanes::take_integers(const Scalar* values, std::size_t depth) {
  std::int64_t* out = numbers(depth);
  for (std::size_t i = 0; i < count_; ++i) {
    out[i] = values[i].is == Scalar::Is::Integer ? values[i].integer : 1;
    if (values[i].is != Scalar::Is::Integer) leave(i);
  }
  std::fill(out + count_, out + padded_, out[0]);
}

void Lanes::store_scalars(const Scalar* values, std::size_t depth) {
  wide_.assign(count_, std::int64_t{0});
  for (std::size_t i = 0; i < count_; ++i) {
    if (undecided_[i]) continue;
    if (values[i].is == Scalar::Is::Integer) wide_[i] = values[i].integer;
    if (values[i].is == Scalar::Is::Unsigned) wide_[i] = values[i].natural;
    if (values[i].is == Scalar::Is::Real) wide_[i] = values[i].real;
  }
  Id* out = level(depth).ids.data();
  dictionary_.numbers(wide_, out);
  for (std::size_t i = 0; i < count_; ++i) out[i] = values[i].is == Scalar::Is::Other ? values[i].id : out[i];
}

}  // namespace associon::matcher
