#include "matcher/expression/lanes.hpp"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/lane_kernels.hpp"
#include "matcher/expression/lane_shapes.hpp"

namespace associon::matcher {
namespace {

constexpr unsigned kAllBits = 63;
constexpr std::size_t kEachLane = ~std::size_t{0};

using lane_kernels::Column;

}  // namespace

void Lanes::begin(const Bindings& bindings, Kinds kinds) {
  kinds_ = kinds;
  bindings_ = bindings;
  count_ = bindings.count;
  padded_ = (count_ + lane_kernels::kPadding - 1) / lane_kernels::kPadding * lane_kernels::kPadding;
  made_used_ = 0;
  if (std::exchange(has_undecided_, false)) undecided_.fill(false);
}

Lanes::Level& Lanes::add_levels(std::size_t depth) {
  while (levels_.size() <= depth) levels_.push_back(std::make_unique<Level>());
  return *levels_[depth];
}

void Lanes::leave_all() {
  has_undecided_ = true;
  undecided_.fill(true);
}

std::span<std::uint16_t> Lanes::test(const Expression& e, const Bindings& bindings, Kinds kinds) {
  begin(bindings, kinds);
  if (e.op < Op::Not && !compares_ids(e) && kinds == Kinds::Integers) {
    number(e.operands[0], 0);
    Column other{};
    second(e.operands[1], 0, other);
    if (!has_undecided_)
      return {kept_.data(), lane_kernels::select_compared(e.op, numbers(0), other, count_, kept_.data())};
    lane_kernels::compare(e.op, numbers(0), other, padded_, numbers(0));
  } else {
    condition(e, 0);
  }
  std::int64_t* passes = numbers(0);
  for (std::size_t i = 0; i < count_ && has_undecided_; ++i) passes[i] |= undecided_[i] ? 1 : 0;
  static constexpr std::array<std::int64_t, lane_kernels::kPadding> kZeros{};
  return {kept_.data(), lane_kernels::select_compared(Op::NotEqual, passes, {kZeros.data(), 0}, count_, kept_.data())};
}

void Lanes::compute(const Expression& value, const Bindings& bindings, Kinds kinds, Id* out) {
  begin(bindings, kinds);
  std::copy_n(ids(value, 0), count_, out);
}

void Lanes::find_tuples(const Expression& tuple, const Bindings& bindings, Id* out) {
  begin(bindings, Kinds::Any);
  list_parts(tuple, 0);
  dictionary_.find_tuples(parts_, tuple.operands.size(), out);
}

bool Lanes::gives_ids(const Expression& e) const {
  return is_leaf(e) || e.op == Op::Tuple || takes_batches(e) || builds_text(e);
}

bool Lanes::gives_integers(const Expression& e) const {
  const Primitive primitive = primitive_of(e);
  return primitive == Primitive::Length ||
         (kinds_ == Kinds::Integers &&
          (is_integer_operation(primitive) || e.op == Op::If || checked_operation(e) != Primitive::None));
}

// Conditions

void Lanes::condition(const Expression& e, std::size_t depth) {
  std::int64_t* out = numbers(depth);
  if (compares_ids(e)) {
    const Id* a = ids(e.operands[0], depth);
    const Id* b = ids(e.operands[1], depth + 1);
    const auto is_held_number = [](Id id) {
      return id - storage::kFirstNumber < storage::kFirstTuple - storage::kFirstNumber;
    };
    for (std::size_t i = 0; i < padded_; ++i) {
      out[i] = (a[i] == b[i]) == (e.op == Op::Equal) && a[i] != storage::kOm && b[i] != storage::kOm ? 1 : 0;
      if (is_held_number(a[i]) && is_held_number(b[i])) leave(i);
    }
  } else if (e.op < Op::Not && kinds_ == Kinds::Any) {
    compare_scalars(e, depth);
  } else if (e.op < Op::Not) {
    number(e.operands[0], depth);
    Column other{};
    second(e.operands[1], depth, other);
    lane_kernels::compare(e.op, out, other, padded_, out);
  } else {
    const Primitive join = e.op == Op::Not ? Primitive::Xor : e.op == Op::And ? Primitive::And : Primitive::Or;
    lane_kernels::fill(e.op == Op::Or ? 0 : 1, padded_, out);
    for (const Expression& operand : e.operands) {
      condition(operand, depth + 1);
      lane_kernels::apply(join, out, {numbers(depth + 1), kEachLane}, padded_, out);
    }
  }
}

// Numbers

unsigned Lanes::load(const Id* values, std::size_t depth) {
  std::int64_t* out = numbers(depth);
  if (lane_kernels::widen(values, padded_, out)) return 31;
  dictionary_.prefetch({values, count_});
  for (std::size_t i = 0; i < padded_; ++i) {
    const Scalar value = expression::load(dictionary_, values[i]);
    out[i] = value.is == Scalar::Is::Integer ? value.integer : 1;
    if (value.is != Scalar::Is::Integer) leave(i);
  }
  return kAllBits;
}

bool Lanes::is_common(const Expression& e) const {
  return e.op == Op::Constant || (e.op == Op::Variable && bindings_.columns[e.value] == nullptr);
}

unsigned Lanes::repeat(const Expression& e, std::size_t count, std::int64_t* out) {
  const Scalar value = expression::load(dictionary_, common_value(e));
  const std::int64_t integer = value.is == Scalar::Is::Integer ? value.integer : 1;
  if (value.is != Scalar::Is::Integer) leave_all();
  lane_kernels::fill(integer, count, out);
  return std::bit_width(static_cast<std::uint64_t>(integer < 0 ? ~integer : integer));
}

unsigned Lanes::second(const Expression& e, std::size_t depth, Column& column) {
  column = {numbers(depth + 1), is_common(e) ? 0 : kEachLane};
  return is_common(e) ? repeat(e, lane_kernels::kPadding, numbers(depth + 1)) : number(e, depth + 1);
}

unsigned Lanes::number(const Expression& e, std::size_t depth) {
  std::int64_t* out = numbers(depth);
  if (is_common(e)) return repeat(e, padded_, out);
  if (gives_ids(e)) return load(ids(e, depth), depth);
  if (!gives_integers(e)) {
    take_integers(scalars(e, depth), depth);
    return kAllBits;
  }
  const Primitive primitive = primitive_of(e);
  if (primitive == Primitive::Length) {
    const std::string_view* texts = text(e.operands[0], depth);
    for (std::size_t i = 0; i < padded_; ++i) out[i] = std::ssize(texts[i < count_ ? i : 0]);
    return kAllBits;
  }
  if (primitive != Primitive::None) return wrapping(primitive, e, depth);
  if (e.op == Op::If) {
    condition(e.operands[0], depth);
    const unsigned bits = number(e.operands[1], depth + 1);
    const unsigned other_bits = number(e.operands[2], depth + 2);
    const std::array<const std::int64_t*, 2> branches{numbers(depth + 2), numbers(depth + 1)};
    for (std::size_t i = 0; i < padded_; ++i) out[i] = branches[out[i]][i];
    return std::max(bits, other_bits);
  }
  if (e.op == Op::Negate) {
    lane_kernels::fill(0, padded_, out);
    return checked(Primitive::Subtract, 0, e.operands[0], depth);
  }
  const unsigned bits = number(e.operands[0], depth);
  return checked(checked_operation(e), bits, e.operands[1], depth);
}

// Lanes are looked at one by one only if the magnitudes of the operands allow an overflow.
unsigned Lanes::checked(Primitive operation, unsigned a, const Expression& other, std::size_t depth) {
  std::int64_t* x = numbers(depth);
  Column y{};
  unsigned b = second(other, depth, y);
  if (operation == Primitive::Divide || operation == Primitive::Remainder) {
    divide(operation == Primitive::Remainder, x, y);
    return a;
  }
  const auto bits = [&] {
    return operation == Primitive::Multiply ? a + b + 1 : std::max(a, b) + (operation < Primitive::Multiply ? 1 : 0);
  };
  if (bits() > kAllBits) {
    a = lane_kernels::magnitude(x, padded_);
    b = lane_kernels::magnitude(y.values, y.length(padded_));
  }
  if (bits() <= kAllBits) {
    lane_kernels::apply(operation, x, y, padded_, x);
    return bits();
  }
  for (std::size_t i = 0; i < padded_; ++i) {
    const bool overflows = operation == Primitive::Add        ? __builtin_add_overflow(x[i], y[i], &x[i])
                           : operation == Primitive::Subtract ? __builtin_sub_overflow(x[i], y[i], &x[i])
                                                              : __builtin_mul_overflow(x[i], y[i], &x[i]);
    if (overflows) leave(i);
  }
  return kAllBits;
}

unsigned Lanes::wrapping(Primitive primitive, const Expression& e, std::size_t depth) {
  std::int64_t* x = numbers(depth);
  Primitive operation = operation_of(primitive);
  if (operation >= Primitive::Int32) {
    constexpr std::int64_t kHalf = 32;
    number(e.operands[0], depth);
    if (needs_naturals(primitive)) leave_negative({x, kEachLane});
    const Primitive back = operation == Primitive::Int32 ? Primitive::ShiftRight : Primitive::ShiftInZeros;
    std::array<std::int64_t, lane_kernels::kPadding> places{};
    places.fill(kHalf);
    for (const Primitive shift : {Primitive::ShiftLeft, back})
      lane_kernels::apply(shift, x, {places.data(), 0}, padded_, x);
    return kAllBits;
  }
  if (operation >= Primitive::Negate) {
    lane_kernels::fill(operation == Primitive::Negate ? 0 : -1, padded_, x);
    operation = Primitive::Subtract;
  } else {
    number(e.operands[0], depth);
  }
  Column y{};
  second(e.operands.back(), depth, y);
  if (needs_naturals(primitive)) {
    leave_negative({x, kEachLane});
    leave_negative(y);
  }
  if (operation == Primitive::Divide || operation == Primitive::Remainder) {
    divide(operation == Primitive::Remainder, x, y);
  } else {
    lane_kernels::apply(operation, x, y, padded_, x);
  }
  if (needs_naturals(primitive)) leave_negative({x, kEachLane});
  return kAllBits;
}

void Lanes::leave_negative(Column values) {
  if (!lane_kernels::has_negative(values.values, values.length(padded_))) return;
  for (std::size_t i = 0; i < count_; ++i) {
    if (values[i] < 0) leave(i);
  }
}

void Lanes::divide(bool remainder, std::int64_t* x, Column y) {
  for (std::size_t i = lane_kernels::divide(remainder, x, y, padded_, x); i < padded_; ++i) {
    if (!apply_primitive(remainder ? Primitive::Remainder : Primitive::Divide, x[i], y[i], x[i])) leave(i);
  }
}

// Values. Nothing enters the dictionary for an undecided binding.

const Id* Lanes::ids(const Expression& e, std::size_t depth) {
  Id* out = e.op == Op::Variable ? bindings_.columns[e.value] : nullptr;
  if (out == nullptr) {
    out = level(depth).ids.data();
    if (is_leaf(e)) {
      std::fill_n(out, count_, common_value(e));
    } else if (e.op == Op::Tuple) {
      list_parts(e, depth);
      has_undecided_ ? leave_all() : dictionary_.tuples(parts_, e.operands.size(), out);
    } else if (takes_batches(e)) {
      call_in_batch(e, depth);
    } else if (builds_text(e)) {
      const std::string_view* texts = text(e, depth);
      has_undecided_ ? leave_all() : dictionary_.names({texts, count_}, out);
    } else if (gives_integers(e)) {
      number(e, depth);
      store_numbers(depth);
    } else {
      store_scalars(scalars(e, depth), depth);
    }
  }
  std::fill(out + count_, out + padded_, out[0]);
  return out;
}

void Lanes::store_numbers(std::size_t depth) {
  const std::int64_t* values = numbers(depth);
  Id* out = level(depth).ids.data();
  if (lane_kernels::narrow(values, padded_, out)) return;
  wide_.resize(count_);
  for (std::size_t i = 0; i < count_; ++i) wide_[i] = undecided_[i] ? 0 : values[i];
  dictionary_.numbers(wide_, out);
}

// Into parts_, tuple after tuple.
void Lanes::list_parts(const Expression& tuple, std::size_t depth) {
  const std::size_t length = tuple.operands.size();
  absl::InlinedVector<const Id*, 4> columns;
  for (std::size_t part = 0; part < length; ++part) columns.push_back(ids(tuple.operands[part], depth + 1 + part));
  parts_.resize(count_ * length);
  for (std::size_t part = 0; part < length; ++part) {
    for (std::size_t i = 0; i < count_; ++i) parts_[i * length + part] = columns[part][i];
  }
}

void Lanes::call_in_batch(const Expression& e, std::size_t depth) {
  const std::size_t arity = e.operands.size();
  Id* out = level(depth).ids.data();
  std::fill_n(out, count_, 0);
  std::vector<Scalar> operands(count_ * arity);
  for (std::size_t operand = 0; operand < arity; ++operand) {
    const Id* column = ids(e.operands[operand], depth + 1);
    if (has_undecided_) return leave_all();
    for (std::size_t i = 0; i < count_; ++i) operands[i * arity + operand] = expression::load(dictionary_, column[i]);
  }
  std::vector<Scalar> results(count_);
  BatchCall call{operands, results, dictionary_, e.function};
  if (!e.function->apply_batch(call)) return leave_all();
  for (std::size_t i = 0; i < count_; ++i) out[i] = expression::store(dictionary_, results[i]);
}

}  // namespace associon::matcher
