#pragma once

#include <memory>
#include <span>

#include "query/souffle/check/schema.hpp"
#include "query/souffle/foreign/words.hpp"

namespace associon::query::souffle {

// Calls a C function by Soufflé's convention. A stateful one takes the two tables and a word for each operand, and
// returns a word. Another takes and returns numbers as they are, and symbols as C strings.
class ForeignCall {
 public:
  // The arguments must outlive the result.
  template <class Word>
  static std::unique_ptr<ForeignCall> make(void (*address)(), const Signature& signature, Words<Word>& words);
  virtual ~ForeignCall() = default;

  // Throws Error for a value that cannot cross, and whatever the function throws.
  virtual matcher::Scalar run(std::span<const matcher::Scalar> operands, storage::Dictionary& dictionary) = 0;
};

}  // namespace associon::query::souffle
