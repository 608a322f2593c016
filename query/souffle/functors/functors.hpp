#pragma once

#include <array>
#include <string_view>
#include <vector>

#include "matcher/form/function.hpp"
#include "query/souffle/syntax/node.hpp"

namespace associon::query::souffle {

// A set of sorts.
using Sorts = std::uint8_t;
constexpr Sorts only(Sort sort) { return 1U << static_cast<unsigned>(sort); }
inline constexpr Sorts kNumeric = only(Sort::Signed) | only(Sort::Unsigned) | only(Sort::Float);
inline constexpr Sorts kPrimitive = kNumeric | only(Sort::Symbol);
inline constexpr Sorts kAnySort = (1U << kSorts) - 1;

// An operator or functor, with a Function for each sort that its T may be. Besides those that can be written, there are
// `negate`; `as`, which undoes `ord`; and, giving 1 or 0, `match`, `contains`, their negations and the float
// comparisons.
struct Functor {
  std::string_view name;
  // The result and then the operands, the last of which may repeat: T, n for number, u, f, s, or * for any sort.
  std::string_view signature;
  std::uint32_t min_operands = 0;
  std::uint32_t max_operands = 0;
  std::array<matcher::Function, kSorts> functions;

  Sorts sorts() const;
  // Of the result at 0, and of the operands after it. None for a T.
  Sorts fixed_sorts(std::size_t position) const;
  const matcher::Function& at(Sort sort) const { return functions[static_cast<unsigned>(sort)]; }
  // For a Functor node whose sorts are inferred.
  const matcher::Function& for_call(const Node& call) const;
};

// There must be one of that name.
const Functor& functor_named(std::string_view name);
// Those of all functors, in the same order in every process.
std::vector<const matcher::Function*> all_functions();

}  // namespace associon::query::souffle
