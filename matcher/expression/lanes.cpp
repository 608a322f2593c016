#include "matcher/expression/lanes.hpp"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <bit>
#include <utility>

#include "matcher/expression/arithmetic.hpp"
#include "matcher/expression/lane_kernels.hpp"

namespace associon::matcher {
namespace {

constexpr int kDeepestInLanes = 24;  // each level keeps columns of its own
constexpr unsigned kAllBits = 63;
constexpr std::size_t kEachLane = ~std::size_t{0};

using lane_kernels::Column;

bool is_leaf(const Expression& e) { return e.op == Op::Constant || e.op == Op::Variable; }

// Values of every kind are equal if their ids are, but for two numbers of 2^63 or more.
bool compares_ids(const Expression& e) {
  return (e.op == Op::Equal || e.op == Op::NotEqual) && std::ranges::all_of(e.operands, is_leaf);
}

bool takes_batches(const Expression& e) { return e.op == Op::Call && e.function->apply_batch != nullptr; }

// What the language's own arithmetic does to integers, as long as nothing overflows.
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

bool fits_condition(const Expression& e, int depth);
bool fits_text(const Expression& e, int depth);
bool fits_value(const Expression& e, int depth);

bool all_fit(std::span<const Expression> operands, bool (*fits)(const Expression&, int), int depth) {
  return depth < kDeepestInLanes &&
         std::ranges::all_of(operands, [&](const Expression& e) { return fits(e, depth + 1); });
}

bool fits_number(const Expression& e, int depth) {
  if (is_leaf(e)) return e.op == Op::Variable || storage::kind_of(e.value) == storage::Kind::Number;
  if (takes_batches(e)) return all_fit(e.operands, fits_value, depth);
  if (primitive_of(e) == Primitive::Length) return all_fit(e.operands, fits_text, depth);
  if (e.op == Op::If)
    return fits_condition(e.operands[0], depth + 1) && all_fit(std::span(e.operands).subspan(1), fits_number, depth);
  return (is_integer_operation(primitive_of(e)) || checked_operation(e) != Primitive::None) &&
         all_fit(e.operands, fits_number, depth);
}

bool fits_condition(const Expression& e, int depth) {
  if (e.op >= Op::Equal && e.op <= Op::GreaterEqual) return compares_ids(e) || all_fit(e.operands, fits_number, depth);
  return e.op >= Op::Not && e.op <= Op::Or && all_fit(e.operands, fits_condition, depth);
}

bool makes_text(const Expression& e) {
  return primitive_of(e) == Primitive::Concatenate || primitive_of(e) == Primitive::Substring;
}

bool fits_text(const Expression& e, int depth) {
  const std::span operands = e.operands;
  if (primitive_of(e) == Primitive::Substring)
    return all_fit(operands.first(1), fits_text, depth) && all_fit(operands.subspan(1), fits_number, depth);
  return is_leaf(e) || (makes_text(e) && all_fit(operands, fits_text, depth));
}

bool fits_value(const Expression& e, int depth) {
  if (e.op == Op::Tuple) return !e.operands.empty() && all_fit(e.operands, fits_value, depth);
  return fits_text(e, depth) || fits_number(e, depth);
}

}  // namespace

bool Lanes::can_test(const Expression& condition) { return fits_condition(condition, 0); }

bool Lanes::can_compute(const Expression& value) { return fits_value(value, 0); }

void Lanes::begin(const Bindings& bindings) {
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

std::span<std::uint16_t> Lanes::test(const Expression& e, const Bindings& bindings) {
  begin(bindings);
  condition(e, 0);
  std::int64_t* passes = numbers(0);
  for (std::size_t i = 0; i < count_ && has_undecided_; ++i) passes[i] |= undecided_[i] ? 1 : 0;
  std::fill(passes + count_, passes + padded_, 0);
  return {kept_.data(), lane_kernels::select(passes, padded_, kept_.data())};
}

void Lanes::compute(const Expression& value, const Bindings& bindings, Id* out) {
  begin(bindings);
  std::copy_n(ids(value, 0), count_, out);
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
  const Scalar value = expression::load(dictionary_, e.op == Op::Constant ? e.value : bindings_.common[e.value]);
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
  if (e.op == Op::Variable || takes_batches(e)) return load(ids(e, depth), depth);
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
      std::fill_n(out, count_, e.op == Op::Constant ? e.value : bindings_.common[e.value]);
    } else if (e.op == Op::Tuple) {
      build_tuples(e, depth);
    } else if (takes_batches(e)) {
      call_in_batch(e, depth);
    } else if (makes_text(e)) {
      const std::string_view* texts = text(e, depth);
      has_undecided_ ? leave_all() : dictionary_.names({texts, count_}, out);
    } else {
      number(e, depth);
      store_numbers(depth);
    }
  }
  std::fill(out + count_, out + padded_, out[0]);
  return out;
}

void Lanes::store_numbers(std::size_t depth) {
  const std::int64_t* values = numbers(depth);
  Id* out = level(depth).ids.data();
  if (lane_kernels::narrow(values, padded_, out)) return;
  std::vector<storage::Number> wide(count_);
  for (std::size_t i = 0; i < count_; ++i) wide[i] = undecided_[i] ? 0 : values[i];
  dictionary_.numbers(wide, out);
}

void Lanes::build_tuples(const Expression& e, std::size_t depth) {
  const std::size_t length = e.operands.size();
  absl::InlinedVector<const Id*, 4> columns;
  for (std::size_t part = 0; part < length; ++part) columns.push_back(ids(e.operands[part], depth + 1 + part));
  if (has_undecided_) return leave_all();
  parts_.resize(count_ * length);
  for (std::size_t part = 0; part < length; ++part) {
    for (std::size_t i = 0; i < count_; ++i) parts_[i * length + part] = columns[part][i];
  }
  dictionary_.tuples(parts_, length, level(depth).ids.data());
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

// Names

std::string_view* Lanes::text(const Expression& e, std::size_t depth) {
  level(depth).texts.resize(kLanes);
  std::string_view* out = level(depth).texts.data();
  if (is_leaf(e)) {
    const Id* names = ids(e, depth);
    for (std::size_t i = 0; i < count_; ++i) {
      const bool named = storage::kind_of(names[i]) == storage::Kind::Name;
      out[i] = i > 0 && names[i] == names[i - 1] ? out[i - 1] : named ? dictionary_.text(names[i]) : std::string_view();
      if (!named) leave(i);
    }
  } else if (primitive_of(e) == Primitive::Substring) {
    text(e.operands[0], depth);
    number(e.operands[1], depth + 1);
    number(e.operands[2], depth + 2);
    const std::int64_t* starts = numbers(depth + 1);
    const std::int64_t* lengths = numbers(depth + 2);
    for (std::size_t i = 0; i < count_; ++i)
      out[i] = out[i].substr(std::min<std::uint64_t>(starts[i], out[i].size()), lengths[i]);
  } else {
    concatenate(e, depth);
  }
  return out;
}

void Lanes::concatenate(const Expression& e, std::size_t depth) {
  constexpr std::size_t kMostBytes = std::size_t{1} << 22;  // longer texts gain nothing by being made together
  absl::InlinedVector<const std::string_view*, 4> columns;
  std::size_t bytes = 0;
  for (const Expression& operand : e.operands) {
    columns.push_back(text(operand, depth + 1 + columns.size()));
    for (std::size_t i = 0; i < count_; ++i) bytes += columns.back()[i].size();
  }
  std::string_view* out = level(depth).texts.data();
  if (bytes > kMostBytes) {
    std::fill_n(out, count_, std::string_view());
    return leave_all();
  }
  if (made_used_ == made_texts_.size()) made_texts_.emplace_back();
  std::vector<char>& made = made_texts_[made_used_++];
  made.resize(bytes);
  char* end = made.data();
  for (std::size_t i = 0; i < count_; ++i) {
    char* const start = end;
    for (const std::string_view* column : columns) end = std::copy(column[i].begin(), column[i].end(), end);
    out[i] = {start, end};
  }
}

}  // namespace associon::matcher
