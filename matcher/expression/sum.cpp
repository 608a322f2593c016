#include "matcher/expression/sum.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace associon::matcher::expression {
namespace {

constexpr int kDigitBits = 32;
constexpr Wide kDigitMask = (Wide{1} << kDigitBits) - 1;
constexpr int kUnitExponent = -1074;
constexpr int kFractionBits = 52;
constexpr std::size_t kDigits = 70;  // the range of doubles, and room for the carries of 2^64 additions

// In pieces no wider than a digit, so that a digit can take 2^63 of them.
void add_at(std::vector<Wide>& digits, Wide amount, int bit) {
  const Wide scale = Wide{1} << (bit % kDigitBits);
  std::size_t i = bit / kDigitBits;
  for (; amount != 0 && amount != -1; amount >>= kDigitBits) digits[i++] += (amount & kDigitMask) * scale;
  digits[i] += amount * scale;
}

// Leaves every digit but the last in range; the last has the sign.
void carry(std::vector<Wide>& digits) {
  for (std::size_t i = 0; i + 1 < digits.size(); ++i) {
    digits[i + 1] += digits[i] >> kDigitBits;
    digits[i] &= kDigitMask;
  }
}

}  // namespace

void Sum::add_other(Scalar number) {
  if (number.is == Scalar::Is::Unsigned) {
    integers_ += number.natural;
    return;
  }
  digits_.resize(kDigits);
  ++reals_;
  finite_ = finite_ && std::isfinite(number.real);
  const auto bits = std::bit_cast<std::uint64_t>(std::abs(number.real));
  const auto exponent = static_cast<int>(bits >> kFractionBits);
  constexpr std::uint64_t kLeadingBit = std::uint64_t{1} << kFractionBits;
  const Wide significand = (bits & (kLeadingBit - 1)) | (exponent == 0 ? 0 : kLeadingBit);
  add_at(digits_, number.real < 0 ? -significand : significand, std::max(exponent - 1, 0));
}

void Sum::remove(Scalar number) {
  --count_;
  if (number.is != Scalar::Is::Real) {
    integers_ -= number.is == Scalar::Is::Integer ? Wide{number.integer} : Wide{number.natural};
    return;
  }
  add_other(Scalar::of_real(-number.real));
  reals_ -= 2;
  if (reals_ == 0) digits_.clear();
}

double Sum::rounded(int shift) const {
  if (digits_.empty()) return std::ldexp(static_cast<double>(integers_), -shift);
  std::vector<Wide> digits = digits_;
  add_at(digits, integers_, -kUnitExponent);
  carry(digits);
  const bool negative = digits.back() < 0;
  if (negative) {
    for (Wide& digit : digits) digit = -digit;
    carry(digits);
  }
  int top = static_cast<int>(kDigits) - 1;
  while (top > 2 && digits[top] == 0) --top;
  const int low = top - 2;
  Wide leading = digits[top] << (2 * kDigitBits) | digits[top - 1] << kDigitBits | digits[low];
  // Three digits hold more bits than a double, so all that lies below them only breaks a tie.
  if (std::any_of(digits.begin(), digits.begin() + low, [](Wide digit) { return digit != 0; })) leading |= 1;
  return std::ldexp(static_cast<double>(negative ? -leading : leading), low * kDigitBits + kUnitExponent - shift);
}

std::optional<Scalar> Sum::total() const {
  if (!finite_) return std::nullopt;
  return digits_.empty() ? checked(integers_) : checked(rounded(0));
}

std::optional<Scalar> Sum::mean() const {
  constexpr int kHeadroom = 64;
  if (!finite_) return std::nullopt;
  if (count_ == 0) return Scalar{};
  const int shift = std::isfinite(rounded(0)) ? 0 : kHeadroom;
  return checked(std::ldexp(rounded(shift) / static_cast<double>(count_), shift));
}

}  // namespace associon::matcher::expression
