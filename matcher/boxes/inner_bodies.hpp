#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <vector>

#include "matcher/boxes/running_totals.hpp"
#include "matcher/boxes/search.hpp"
#include "matcher/expression/evaluator.hpp"

namespace associon::matcher {

// Answers the expressions of one query, on one worker: aggregates, formers and images all become searches.
class InnerBodies final : public Reader {
 public:
  InnerBodies(Context& context, const Query& query, unsigned worker)
      : context_(context), query_(query), worker_(worker) {}

  // Lets the aggregates in the expression take short cuts: `min` and `max` stop at their first solution, and `count`
  // and `sum` keep running totals.
  void prepare(const Expression& expression);

  void solve(const Body& body, Id* bindings, bool distinct, absl::FunctionRef<bool()> visit) override;
  std::uint64_t count(const Body& body, Id* bindings) override;
  void scan(Id name, std::uint32_t arity, Row prefix, absl::FunctionRef<bool(Row)> visit) override;
  void sizes(Id name, absl::FunctionRef<void(std::uint32_t, std::uint64_t)> visit) override;
  void warn(std::string_view message, Place place) override { context_.warn_once(message, place); }
  std::optional<Scalar> recall(const Body& body, const Id* bindings) override;

 private:
  // A term with an unknown for each column, of which the first few are given.
  struct Scan {
    Query query;
    std::vector<Id> row;
    std::unique_ptr<Search> search;
  };

  Search& search_of(const Body& body);
  RunningTotals* totals_of(const Body& body) const;

  Context& context_;
  const Query& query_;
  unsigned worker_;
  absl::flat_hash_map<const Body*, std::unique_ptr<Search>> searches_;
  absl::flat_hash_map<const Body*, Extreme> extremes_;
  absl::flat_hash_map<const Body*, std::unique_ptr<RunningTotals>> totals_;
  // Those not in use, by relation and length of prefix. One scan may start inside another.
  absl::flat_hash_map<std::pair<const Relation*, std::size_t>, std::vector<std::unique_ptr<Scan>>> scans_;
};

}  // namespace associon::matcher
