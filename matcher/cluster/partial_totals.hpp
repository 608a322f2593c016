#pragma once

#include <vector>

#include "matcher/cluster/holdings.hpp"

namespace associon::matcher::cluster {

// An aggregate over all of a large relation has no pivot, and would need a copy of it. Instead each peer aggregates its
// own rows, and the rule aggregates those partial totals.
class PartialTotals {
 public:
  explicit PartialTotals(Holdings& holdings) : holdings_(holdings) {}
  PartialTotals(const PartialTotals&) = delete;
  ~PartialTotals();  // drops the relations that the rules now read

  // All peers call it together. Where the result might differ, the aggregate is left as it is.
  void rewrite(Statement& rule);

 private:
  void rewrite(Statement& rule, Expression& node);
  const Term* only_large_term(const Body& body) const;
  std::optional<Table> own_total(Statement rule, const Expression& aggregate, const Term& large);

  Holdings& holdings_;
  std::vector<Holding*> made_;
};

}  // namespace associon::matcher::cluster
