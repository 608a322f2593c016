#include "matcher/expression/lane_kernels.hpp"

#include <algorithm>
#include <bit>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "matcher/expression/lane_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace associon::matcher::lane_kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Integer = std::int64_t;
constexpr hn::CappedTag<Integer, kPadding> kIntegers;
constexpr hn::RebindToUnsigned<decltype(kIntegers)> kNaturals;
constexpr hn::Rebind<double, decltype(kIntegers)> kReals;
using Vector = hn::Vec<decltype(kIntegers)>;

// The OR of the lanes.
Integer Gather(Vector vector) {
  Integer lanes[kPadding] = {};
  hn::StoreU(vector, kIntegers, lanes);
  Integer all = 0;
  for (const Integer lane : lanes) all |= lane;
  return all;
}

// Negative in the lanes that are no small integers.
HWY_INLINE Vector Unfit(Vector values) {
  return hn::Or(hn::Add(values, hn::Set(kIntegers, Integer{1} << 28)), hn::Sub(hn::Set(kIntegers, INT32_MAX), values));
}

bool Widen(const Id* ids, std::size_t count, Integer* out) {
  const hn::Rebind<std::int32_t, decltype(kIntegers)> halves;
  Vector unfit = hn::Zero(kIntegers);
  for (std::size_t i = 0; i < count; i += hn::Lanes(kIntegers)) {
    const Vector values = hn::PromoteTo(kIntegers, hn::LoadU(halves, reinterpret_cast<const std::int32_t*>(ids + i)));
    unfit = hn::Or(unfit, Unfit(values));
    hn::StoreU(values, kIntegers, out + i);
  }
  return Gather(unfit) >= 0;
}

bool Narrow(const Integer* values, std::size_t count, Id* out) {
  const hn::Rebind<Id, decltype(kIntegers)> halves;
  Vector unfit = hn::Zero(kIntegers);
  for (std::size_t i = 0; i < count; i += hn::Lanes(kIntegers)) {
    const Vector some = hn::LoadU(kIntegers, values + i);
    unfit = hn::Or(unfit, Unfit(some));
    hn::StoreU(hn::TruncateTo(halves, hn::BitCast(kNaturals, some)), halves, out + i);
  }
  return Gather(unfit) >= 0;
}

void Fill(Integer value, std::size_t count, Integer* out) {
  for (std::size_t i = 0; i < count; i += hn::Lanes(kIntegers))
    hn::StoreU(hn::Set(kIntegers, value), kIntegers, out + i);
}

template <Primitive Operation>
HWY_INLINE Vector Combine(Vector a, Vector b) {
  const auto x = hn::BitCast(kNaturals, a);
  const auto y = hn::BitCast(kNaturals, b);
  const auto places = hn::And(y, hn::Set(kNaturals, 63));
  if constexpr (Operation == Primitive::Add) return hn::BitCast(kIntegers, hn::Add(x, y));
  if constexpr (Operation == Primitive::Subtract) return hn::BitCast(kIntegers, hn::Sub(x, y));
  if constexpr (Operation == Primitive::Multiply) return hn::BitCast(kIntegers, hn::Mul(x, y));
  if constexpr (Operation == Primitive::And) return hn::And(a, b);
  if constexpr (Operation == Primitive::Or) return hn::Or(a, b);
  if constexpr (Operation == Primitive::Xor) return hn::Xor(a, b);
  if constexpr (Operation == Primitive::ShiftLeft) return hn::BitCast(kIntegers, hn::Shl(x, places));
  if constexpr (Operation == Primitive::ShiftRight) return hn::Shr(a, hn::BitCast(kIntegers, places));
  if constexpr (Operation == Primitive::ShiftInZeros) return hn::BitCast(kIntegers, hn::Shr(x, places));
  return Operation == Primitive::Min ? hn::Min(a, b) : hn::Max(a, b);
}

// Finds the loop for the operation among these.
template <Primitive Operation, Primitive... Others>
void ApplyAmong(Primitive operation, const Integer* a, Column b, std::size_t count, Integer* out) {
  if constexpr (sizeof...(Others) > 0) {
    if (operation != Operation) return ApplyAmong<Others...>(operation, a, b, count, out);
  }
  for (std::size_t i = 0; i < count; i += hn::Lanes(kIntegers))
    hn::StoreU(Combine<Operation>(hn::LoadU(kIntegers, a + i), hn::LoadU(kIntegers, b.values + (i & b.mask))),
               kIntegers, out + i);
}

void Apply(Primitive operation, const Integer* a, Column b, std::size_t count, Integer* out) {
  using P = Primitive;
  ApplyAmong<P::Add, P::Subtract, P::Multiply, P::And, P::Or, P::Xor, P::ShiftLeft, P::ShiftRight, P::ShiftInZeros,
             P::Min, P::Max>(operation, a, b, count, out);
}

// One divisor serves all lanes, so a multiplication by its rounded-up reciprocal can stand for the division (Granlund
// and Montgomery). That is exact for natural numbers below 2^31, and it goes on as long as the dividends are.
std::size_t DivideByOne(bool remainder, const Integer* a, std::uint64_t divisor, std::size_t count, Integer* out) {
#if HWY_TARGET == HWY_SCALAR
  static_cast<void>(remainder), static_cast<void>(a), static_cast<void>(divisor), static_cast<void>(count),
      static_cast<void>(out);
  return 0;
#else
  const hn::Repartition<std::uint32_t, decltype(kIntegers)> halves;
  const int shift = 31 + static_cast<int>(std::bit_width(divisor - 1));
  const auto reciprocal =
      hn::Set(halves, static_cast<std::uint32_t>(((std::uint64_t{1} << shift) + divisor - 1) / divisor));
  const auto y = hn::Set(halves, static_cast<std::uint32_t>(divisor));
  for (std::size_t i = 0; i < count; i += hn::Lanes(kIntegers)) {
    const auto x = hn::BitCast(kNaturals, hn::LoadU(kIntegers, a + i));
    if (!hn::AllTrue(kNaturals, hn::Eq(hn::ShiftRight<31>(x), hn::Zero(kNaturals)))) return i;
    const auto quotient = hn::ShiftRightSame(hn::MulEven(hn::BitCast(halves, x), reciprocal), shift);
    const auto result = remainder ? hn::Sub(x, hn::MulEven(hn::BitCast(halves, quotient), y)) : quotient;
    hn::StoreU(hn::BitCast(kIntegers, result), kIntegers, out + i);
  }
  return count;
#endif
}

// No processor divides integers in vectors, but doubles hold these exactly, and their quotient cannot round up to the
// next whole number. Added to 1.5 * 2^52, a double has its integer in the low bits.
std::size_t Divide(bool remainder, const Integer* a, Column b, std::size_t count, Integer* out) {
  const auto offset = hn::Set(kReals, 0x1.8p52);
  const Vector offset_bits = hn::BitCast(kIntegers, offset);
  const bool by_one = b.mask == 0 && b[0] > 0 && b[0] <= INT32_MAX;
  for (std::size_t i = by_one ? DivideByOne(remainder, a, b[0], count, out) : 0; i < count; i += hn::Lanes(kIntegers)) {
    const Vector dividend = hn::LoadU(kIntegers, a + i);
    const Vector divisor = hn::LoadU(kIntegers, b.values + (i & b.mask));
    const Vector below = Combine<Primitive::Subtract>(divisor, hn::Set(kIntegers, 1));
    const Vector bits = hn::Or(hn::Xor(dividend, hn::BroadcastSignBit(dividend)), hn::Or(divisor, below));
    const Vector large = hn::And(bits, hn::Set(kIntegers, -(Integer{1} << 51)));
    if (!hn::AllTrue(kIntegers, hn::Eq(large, hn::Zero(kIntegers)))) return i;
    const auto x = hn::Sub(hn::BitCast(kReals, Combine<Primitive::Add>(dividend, offset_bits)), offset);
    const auto y = hn::Sub(hn::BitCast(kReals, Combine<Primitive::Add>(divisor, offset_bits)), offset);
    const auto quotient = hn::Trunc(hn::Div(x, y));
    const auto result = hn::Add(remainder ? hn::NegMulAdd(quotient, y, x) : quotient, offset);
    hn::StoreU(Combine<Primitive::Subtract>(hn::BitCast(kIntegers, result), offset_bits), kIntegers, out + i);
  }
  return count;
}

void Compare(Op op, const Integer* a, Column b, std::size_t count, Integer* out) {
  const bool equality = op == Op::Equal || op == Op::NotEqual;
  const bool negated = op == Op::NotEqual || op == Op::LessEqual || op == Op::GreaterEqual;
  const bool above = op == Op::Greater || op == Op::LessEqual;
  const Vector yes = hn::Set(kIntegers, negated ? 0 : 1);
  const Vector no = hn::Set(kIntegers, negated ? 1 : 0);
  for (std::size_t i = 0; i < count; i += hn::Lanes(kIntegers)) {
    const Vector x = hn::LoadU(kIntegers, a + i);
    const Vector y = hn::LoadU(kIntegers, b.values + (i & b.mask));
    hn::StoreU(hn::IfThenElse(equality ? hn::Eq(x, y)
                              : above  ? hn::Lt(y, x)
                                       : hn::Lt(x, y),
                              yes, no),
               kIntegers, out + i);
  }
}

// The OR of the values, with `fold` of their complements where they are negative.
Integer Unite(const Integer* values, std::size_t count, bool fold) {
  Vector all = hn::Zero(kIntegers);
  for (std::size_t i = 0; i < count; i += hn::Lanes(kIntegers)) {
    const Vector some = hn::LoadU(kIntegers, values + i);
    all = hn::Or(all, fold ? hn::Xor(some, hn::BroadcastSignBit(some)) : some);
  }
  return Gather(all);
}

// The flags of 64 values are gathered in a word first, so that few branches depend on them.
template <class Test>
HWY_INLINE std::size_t SelectBy(const Integer* a, Column b, std::size_t count, bool negated, std::uint16_t* out,
                                Test test) {
  std::size_t kept = 0;
  for (std::size_t first = 0; first < count; first += 64) {
    const std::size_t length = std::min<std::size_t>(64, count - first);
    std::uint64_t flags = 0;
    for (std::size_t i = 0; i < length; i += hn::Lanes(kIntegers)) {
      std::uint8_t bits[8] = {};
      const Vector y = hn::LoadU(kIntegers, b.values + ((first + i) & b.mask));
      hn::StoreMaskBits(kIntegers, test(hn::LoadU(kIntegers, a + first + i), y), bits);
      flags |= std::uint64_t{bits[0]} << i;
    }
    flags = (negated ? ~flags : flags) & ~std::uint64_t{0} >> (64 - length);
    for (; flags != 0; flags &= flags - 1) out[kept++] = static_cast<std::uint16_t>(first + std::countr_zero(flags));
  }
  return kept;
}

struct IsEqual {
  HWY_INLINE auto operator()(Vector x, Vector y) const { return hn::Eq(x, y); }
};
template <bool Above>
struct IsBeyond {
  HWY_INLINE auto operator()(Vector x, Vector y) const { return Above ? hn::Lt(y, x) : hn::Lt(x, y); }
};

std::size_t SelectCompared(Op op, const Integer* a, Column b, std::size_t count, std::uint16_t* out) {
  const bool negated = op == Op::NotEqual || op == Op::LessEqual || op == Op::GreaterEqual;
  if (op == Op::Equal || op == Op::NotEqual) return SelectBy(a, b, count, negated, out, IsEqual());
  if (op == Op::Greater || op == Op::LessEqual) return SelectBy(a, b, count, negated, out, IsBeyond<true>());
  return SelectBy(a, b, count, negated, out, IsBeyond<false>());
}

}  // namespace associon::matcher::lane_kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace associon::matcher::lane_kernels {

HWY_EXPORT(Widen);
HWY_EXPORT(Narrow);
HWY_EXPORT(Fill);
HWY_EXPORT(Apply);
HWY_EXPORT(Divide);
HWY_EXPORT(Compare);
HWY_EXPORT(Unite);
HWY_EXPORT(SelectCompared);

bool widen(const Id* ids, std::size_t count, std::int64_t* out) { return HWY_DYNAMIC_DISPATCH(Widen)(ids, count, out); }

bool narrow(const std::int64_t* values, std::size_t count, Id* out) {
  return HWY_DYNAMIC_DISPATCH(Narrow)(values, count, out);
}

void fill(std::int64_t value, std::size_t count, std::int64_t* out) { HWY_DYNAMIC_DISPATCH(Fill)(value, count, out); }

void apply(Primitive operation, const std::int64_t* a, Column b, std::size_t count, std::int64_t* out) {
  HWY_DYNAMIC_DISPATCH(Apply)(operation, a, b, count, out);
}

std::size_t divide(bool remainder, const std::int64_t* a, Column b, std::size_t count, std::int64_t* out) {
  return HWY_DYNAMIC_DISPATCH(Divide)(remainder, a, b, count, out);
}

void compare(Op op, const std::int64_t* a, Column b, std::size_t count, std::int64_t* out) {
  HWY_DYNAMIC_DISPATCH(Compare)(op, a, b, count, out);
}

unsigned magnitude(const std::int64_t* values, std::size_t count) {
  return std::bit_width(static_cast<std::uint64_t>(HWY_DYNAMIC_DISPATCH(Unite)(values, count, true)));
}

bool has_negative(const std::int64_t* values, std::size_t count) {
  return HWY_DYNAMIC_DISPATCH(Unite)(values, count, false) < 0;
}

std::size_t select_compared(Op op, const std::int64_t* a, Column b, std::size_t count, std::uint16_t* out) {
  return HWY_DYNAMIC_DISPATCH(SelectCompared)(op, a, b, count, out);
}

}  // namespace associon::matcher::lane_kernels
#endif
