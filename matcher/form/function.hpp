#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "storage/value/dictionary.hpp"

namespace associon::matcher {

// A value inside an expression. Numbers are kept out of the dictionary until they leave it, and a real stays a real.
struct Scalar {
  enum class Is : std::uint8_t { Integer, Unsigned, Real, Other };
  Is is = Is::Other;
  union {
    std::int64_t integer;
    std::uint64_t natural;  // 2^63 or more
    double real;
    storage::Id id = storage::kOm;  // not a number
  };

  static Scalar of_integer(std::int64_t n) {
    Scalar scalar;
    scalar.is = Is::Integer;
    scalar.integer = n;
    return scalar;
  }
  static Scalar of_real(double x) {
    Scalar scalar;
    scalar.is = Is::Real;
    scalar.real = x;
    return scalar;
  }
  static Scalar of_unsigned(std::uint64_t n);  // an Integer if it fits
  static Scalar of_id(const storage::Dictionary& dictionary, storage::Id id);
  storage::Id to_id(storage::Dictionary& dictionary) const;
};

struct Function;
enum class Primitive : std::uint8_t;  // matcher/expression/primitive.hpp

// One call of a Function.
struct Call {
  std::span<const Scalar> operands;
  storage::Dictionary& dictionary;
  std::string failure;  // set to fail: the cause, such as "division by zero"
  const Function* function = nullptr;
  std::string_view warning;  // set to warn of something doubtful that is no failure
};

// Many calls of a Function at once.
struct BatchCall {
  std::span<const Scalar> operands;  // those of the first call, then those of the second, and so on
  std::span<Scalar> results;         // one for each call; never empty
  storage::Dictionary& dictionary;
  const Function* function = nullptr;
};

// A function outlives the expressions that name it, and is called from any thread. A front end may bring its own.
struct Function {
  std::string_view name;
  std::uint32_t min_operands = 0;
  std::uint32_t max_operands = 0;
  Scalar (*apply)(Call& call) = nullptr;
  // In place of `apply`, for the collection of a Member. It stops when `yield` returns false.
  void (*generate)(Call& call, absl::FunctionRef<bool(Scalar)> yield) = nullptr;
  // False if the same operands may give another value; a rule that uses it is recomputed, never maintained.
  bool pure = true;
  // Optional, beside `apply`. False if a call fails: the results then mean nothing, and `apply` tells which and why.
  bool (*apply_batch)(BatchCall& batch) = nullptr;
  // Set for code of the user's, which may be slow or absent: it is called only while a rule runs.
  void* state = nullptr;
  // The operation that it is, if the matcher knows it and so may solve for an operand or apply it to batches.
  Primitive primitive{};
};

// The functions of the language that are called by name (`real`, `range` and `rel` are Ops); null if there is none.
const Function* find_function(std::string_view name);
std::span<const Function> builtin_functions();
// Those that came after the first release. A relation of the same name wins over one of these.
std::span<const Function> later_functions();

}  // namespace associon::matcher
