#pragma once

#include <absl/container/flat_hash_map.h>

#include <functional>
#include <span>

#include "matcher/context.hpp"
#include "matcher/demand/passage.hpp"

namespace associon::matcher {

// The columns of a term that hold a constant or a bound unknown.
Bits bound_columns_of(const Term& term, const Bits& bound);

// Rough estimates by which the rewrite chooses the way that bindings flow. They come from the same samples as the
// planner's, but they must also cover views, which have no rows to sample.
class FanOut {
 public:
  // For one binding of the bound columns or unknowns.
  struct Estimate {
    double rows = 1;
    double work = 0;  // rows looked at on the way
  };
  // Of a recursive view with no column bound, which is therefore the last thing that any body reads.
  static constexpr double kEndless = 1e18;

  // `refresh` brings a derived relation up to date, if that may be done now.
  FanOut(Context& context, const Views& views, std::function<void(Relation&)> refresh)
      : context_(context), views_(views), refresh_(std::move(refresh)) {}

  Estimate of(Predicate view, const Bits& columns) { return of(views_.by_predicate.at(view), columns); }
  // The literal is a positive term, or can be evaluated.
  Estimate of(const Literal& literal, const Bits& bound);

 private:
  Estimate of(const View& view, const Bits& columns);
  Estimate of_relation(const Term& term, const Bits& bound);
  Estimate of_body(std::vector<const Literal*> literals, Bits bound);
  Estimate of_passage(const Passage& passage);
  Estimate of_rules(const View& view, const Bits& columns);
  bool reads_component(const Literal& literal, std::uint32_t component) const;

  Context& context_;
  const Views& views_;
  std::function<void(Relation&)> refresh_;
  absl::flat_hash_map<std::pair<const View*, Bits>, Estimate> known_;
  unsigned depth_ = 0;
};

}  // namespace associon::matcher
