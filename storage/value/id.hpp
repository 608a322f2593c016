#pragma once

#include <cstdint>
#include <span>

namespace associon::storage {

// A value. Equal values have equal ids. Integers from -2^28 to 2^31 - 1 stand for themselves (in two's complement);
// every other value is numbered by the Dictionary within the range of its pool. The ranges are part of the disk format.
using Id = std::uint32_t;
using Row = std::span<const Id>;

inline constexpr Id kFirstName = 0x8000'0000;
inline constexpr Id kFirstNumber = 0xA000'0000;
inline constexpr Id kFirstTuple = 0xC000'0000;
inline constexpr Id kFirstSet = 0xE000'0000;
inline constexpr Id kOm = 0xEFFF'FFFF;
inline constexpr Id kFirstNegative = 0xF000'0000;

// In the order of the language.
enum class Kind : std::uint8_t { Number, Name, Tuple, Set, Om };

constexpr bool fits_small(std::int64_t n) { return n >= -(std::int64_t{1} << 28) && n < (std::int64_t{1} << 31); }
constexpr bool is_small(Id id) { return id < kFirstName || id >= kFirstNegative; }
constexpr Id small_id(std::int64_t n) { return static_cast<Id>(n); }
constexpr std::int32_t small_value(Id id) { return static_cast<std::int32_t>(id); }

constexpr Kind kind_of(Id id) {
  if (is_small(id)) return Kind::Number;
  if (id < kFirstNumber) return Kind::Name;
  if (id < kFirstTuple) return Kind::Number;
  if (id < kFirstSet) return Kind::Tuple;
  return id == kOm ? Kind::Om : Kind::Set;
}

}  // namespace associon::storage
