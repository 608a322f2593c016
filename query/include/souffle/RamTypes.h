#pragma once

// The headers of this folder let code that was written for Soufflé build against associon. They are C++17, and they
// bring in the standard headers that such code has come to rely on.

#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <iostream>
#include <limits>
#include <type_traits>

#ifndef RAM_DOMAIN_SIZE
#define RAM_DOMAIN_SIZE 32
#endif

// The engine looks for this symbol in a library, and then calls it with words of the size that it was built for.
#if RAM_DOMAIN_SIZE == 32
extern "C" [[gnu::weak, gnu::visibility("default")]] const char associon_souffle_words_32 = 0;
#elif RAM_DOMAIN_SIZE == 64
extern "C" [[gnu::weak, gnu::visibility("default")]] const char associon_souffle_words_64 = 0;
#else
#error "RAM_DOMAIN_SIZE is 32 or 64"
#endif

namespace souffle {

using RamSigned = std::conditional_t<RAM_DOMAIN_SIZE == 32, std::int32_t, std::int64_t>;
using RamUnsigned = std::make_unsigned_t<RamSigned>;
using RamFloat = std::conditional_t<RAM_DOMAIN_SIZE == 32, float, double>;
// A word: the bits of a number, or what a table gives for a symbol or a record.
using RamDomain = RamSigned;

template <class Element, std::size_t Count>
using Tuple = std::array<Element, Count>;

template <class Type>
inline constexpr bool isRamType =
    std::disjunction_v<std::is_same<Type, RamSigned>, std::is_same<Type, RamUnsigned>, std::is_same<Type, RamFloat>>;

template <class Result = RamDomain, class Given>
Result ramBitCast(Given value) {
  static_assert(isRamType<Result> && isRamType<Given>, "both types must be RamSigned, RamUnsigned or RamFloat");
  return __builtin_bit_cast(Result, value);
}

inline constexpr auto MAX_RAM_SIGNED = std::numeric_limits<RamSigned>::max();
inline constexpr auto MAX_RAM_UNSIGNED = std::numeric_limits<RamUnsigned>::max();
inline constexpr auto MAX_RAM_FLOAT = std::numeric_limits<RamFloat>::max();
inline constexpr RamSigned MIN_RAM_SIGNED = -MAX_RAM_SIGNED - 1;
inline constexpr RamUnsigned MIN_RAM_UNSIGNED = 0;
inline constexpr RamFloat MIN_RAM_FLOAT = -MAX_RAM_FLOAT;

}  // namespace souffle
