#include "query/souffle/lower/calls.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "matcher/expression/primitive.hpp"
#include "query/souffle/functors/functors.hpp"
#include "query/souffle/functors/operands.hpp"

namespace associon::query::souffle {
namespace {

using matcher::Expression;
using matcher::Primitive;
using matcher::Scalar;

template <class Wide, class Narrow>
Scalar cut_down(matcher::Call& call) {
  return result(call, Wide{static_cast<Narrow>(operand<Wide>(call, 0))});
}

float single(matcher::Call& call, std::size_t index) { return static_cast<float>(operand<Float>(call, index)); }

Scalar add_singles(matcher::Call& call) { return Scalar::of_real(single(call, 0) + single(call, 1)); }
Scalar bits_of_single(matcher::Call& call) { return Scalar::of_integer(std::bit_cast<std::int32_t>(single(call, 0))); }
Scalar single_of_bits(matcher::Call& call) {
  return Scalar::of_real(std::bit_cast<float>(static_cast<std::int32_t>(operand<Signed>(call, 0))));
}

void range_of_singles(matcher::Call& call, absl::FunctionRef<bool(Scalar)> yield) {
  float value = single(call, 0);
  const float end = single(call, 1);
  const float step = call.operands.size() == 3 ? single(call, 2) : value <= end ? 1.0F : -1.0F;
  if (!call.failure.empty()) return;
  const auto due = [&] { return step > 0 ? value < end : step < 0 ? value > end : value != end; };
  while (due() && yield(Scalar::of_real(value)) && value + step != value) value += step;
}

constexpr matcher::Function cutting(std::string_view name, Scalar (*apply)(matcher::Call&), Primitive primitive) {
  return {.name = name, .min_operands = 1, .max_operands = 1, .apply = apply, .primitive = primitive};
}

// By sort.
constexpr std::array kCutDown{
    cutting("int32", cut_down<Signed, std::int32_t>, Primitive::Int32),
    cutting("uint32", cut_down<Unsigned, std::uint32_t>, matcher::on_naturals(Primitive::Uint32)),
    cutting("float32", cut_down<Float, float>, Primitive::None)};
constexpr matcher::Function kAddSingles{"+", 2, 2, add_singles};
constexpr matcher::Function kBitsOfSingle{"ord", 1, 1, bits_of_single};
constexpr matcher::Function kSingleOfBits{"as", 1, 1, single_of_bits};
constexpr matcher::Function kRangeOfSingles{"range", 2, 3, nullptr, range_of_singles};

// These give a value that fits if their operands do.
constexpr auto kStayInWord = std::to_array<std::string_view>(
    {"%", "min", "max", "band", "bor", "bxor", "bshr", "land", "lor", "lxor", "lnot", "strlen", "autoinc", "range"});

// The low bits of their results depend only on the low bits of their operands, so the outermost cut is enough.
constexpr auto kModular = std::to_array<std::string_view>({"+", "-", "*", "negate"});

void drop_cut(Expression& value) {
  if (value.function != &kCutDown[static_cast<unsigned>(Sort::Signed)]) return;
  Expression uncut = std::move(value.operands[0]);
  value = std::move(uncut);
}

Expression low_bits(Expression value, Sort sort, int count) {
  const auto on = [&](const char* name, Expression left, Expression right) {
    const Place place = left.place;
    return call(functor_named(name).at(sort), {std::move(left), std::move(right)}, place);
  };
  const auto constant = [](int number) {
    return Expression::of(matcher::Operand::constant(storage::small_id(number)));
  };
  return on("band", std::move(value),
            count < 31 ? constant((1 << count) - 1) : on("-", on("bshl", constant(1), constant(count)), constant(1)));
}

}  // namespace

Expression call(const matcher::Function& function, std::vector<Expression> operands, Place place) {
  Expression expression = Expression::of(matcher::Op::Call, std::move(operands), place);
  expression.function = &function;
  return expression;
}

Expression Calls::fit(Expression value, Sort sort) const {
  if (wide_ || (only(sort) & kNumeric) == 0) return value;
  const Place place = value.place;
  std::vector<Expression> operands;
  operands.push_back(std::move(value));
  return call(kCutDown.at(static_cast<unsigned>(sort)), std::move(operands), place);
}

Expression Calls::functor(const Node& node, std::vector<Expression> operands) const {
  const matcher::Function& function = functor_named(node.text).for_call(node);
  if (wide_) return call(function, std::move(operands), node.place);
  if (node.text == "range" && node.sort == Sort::Float) return call(kRangeOfSingles, std::move(operands), node.place);
  if (node.text.starts_with("bsh")) operands[1] = low_bits(std::move(operands[1]), node.sort, 5);
  if (node.text == "bshru") operands[0] = low_bits(std::move(operands[0]), node.sort, 32);
  if (node.sort == Sort::Signed && std::ranges::count(kModular, node.text) != 0)
    std::ranges::for_each(operands, drop_cut);
  Expression value = call(function, std::move(operands), node.place);
  return std::ranges::count(kStayInWord, node.text) != 0 ? value : fit(std::move(value), node.sort);
}

Expression Calls::ordinal(Sort sort, std::vector<Expression> operands, Place place) const {
  if (!wide_ && sort == Sort::Float) return call(kBitsOfSingle, std::move(operands), place);
  Expression number = call(functor_named("ord").at(sort), std::move(operands), place);
  return sort == Sort::Unsigned ? fit(std::move(number), Sort::Signed) : number;
}

Expression Calls::from_ordinal(Sort sort, Expression number, Place place) const {
  if (!wide_ && sort == Sort::Float) return call(kSingleOfBits, {std::move(number)}, place);
  return fit(call(functor_named("as").at(sort), {std::move(number)}, place), sort);
}

const matcher::Function& Calls::sum(Sort sort) const {
  return !wide_ && sort == Sort::Float ? kAddSingles : functor_named("+").at(sort);
}

}  // namespace associon::query::souffle
