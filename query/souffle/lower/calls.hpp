#pragma once

#include <vector>

#include "matcher/form/form.hpp"
#include "matcher/form/function.hpp"
#include "query/souffle/syntax/node.hpp"

namespace associon::query::souffle {

matcher::Expression call(const matcher::Function& function, std::vector<matcher::Expression> operands, Place place);

// Calls of the built-in functors in a word size. The functors work on 64 bits, so for 32 their results are cut down.
// That is exact for floats too: a double has more than twice their digits.
class Calls {
 public:
  explicit Calls(unsigned word_size) : wide_(word_size == 64) {}

  bool is_wide() const { return wide_; }
  // Makes a value of this sort fit a word.
  matcher::Expression fit(matcher::Expression value, Sort sort) const;
  matcher::Expression functor(const Node& node, std::vector<matcher::Expression> operands) const;
  // The bits of a value as a number, and the reverse.
  matcher::Expression ordinal(Sort sort, std::vector<matcher::Expression> operands, Place place) const;
  matcher::Expression from_ordinal(Sort sort, matcher::Expression number, Place place) const;
  // What `sum` folds by. Its result must still be made to fit.
  const matcher::Function& sum(Sort sort) const;

 private:
  bool wide_;
};

}  // namespace associon::query::souffle
