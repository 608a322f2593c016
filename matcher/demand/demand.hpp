#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <vector>

#include "matcher/context.hpp"
#include "matcher/demand/views.hpp"

// Goal-directed evaluation by magic sets (Bancilhon, Maier, Sagiv and Ullman, 1986). A read of a view becomes a read of
// a scratch relation. Helper rules derive it for the *demand*: the values that the rest of the body gives to its bound
// columns. So `(member, ann, ?g) and (within, ?g, ?h)` gets the helpers
//
//   (member, ann, ?g) => (demand, ?g)
//   (demand, ?a) and (nested, ?a, ?b) => (within.bf, ?a, ?b)     and so on for each rule of within.
//
// Each read from outside a recursion has helpers of its own, so that demands do not mix and the helpers can be
// stratified. The one exception is a `non` or an aggregate whose demand comes from the recursion that it is part of.
namespace associon::matcher {

struct Helper {
  Statement rule;  // with one right term
  // Set if it lets a `non` or an aggregate go ahead for some bindings. It must then wait until no other helper of its
  // recursion has work, and no waiting one of a lower number (Tekle and Liu, 2019).
  std::optional<std::uint32_t> waits;
};

struct DemandOptions {
  // Without waiting helpers, such a `non` or aggregate gets only the demand that comes from outside its recursion.
  bool may_wait = false;
  // A factored search evaluates a rule's expressions also on ways that lead to no answer.
  bool may_fail_needlessly = false;
  // Brings a derived relation up to date for an estimate. May be empty.
  std::function<void(Relation&)> refresh;
  // If set, estimates go by these rules, which include those of the views, in place of rows that are yet to be derived.
  std::shared_ptr<const Views> underived;
};

// The helpers of some statements, and the names of their scratch relations.
class Demand {
 public:
  Demand(Context& context, std::shared_ptr<const Views> views, DemandOptions options);
  Demand(const Demand&) = delete;
  Demand& operator=(const Demand&) = delete;
  ~Demand();

  // The same statement, reading no view. With `derives` it is a rule, and so may be part of a recursion itself.
  Statement rewrite(const Statement& statement, bool derives = false);

  const std::deque<Helper>& helpers() const { return helpers_; }
  // Whether it has to be made anew when there is a new relation.
  bool depends_on_catalogue() const { return depends_on_catalogue_; }
  // Whether a failure in a helper may be one that the views themselves do not have.
  bool fails_needlessly() const { return fails_needlessly_; }
  // Whether it has a recursion, and every one is a search from a few seeds.
  bool only_searches() const { return has_search_ && !has_other_recursion_; }
  // The recursive views that it may well derive all of: they are not searched, or from seeds that grow with a
  // recursion.
  const std::vector<Predicate>& doubtful() const { return doubtful_; }

 private:
  class Rewriter;

  Context& context_;
  std::shared_ptr<const Views> views_;
  DemandOptions options_;
  std::vector<Id> names_;
  std::deque<Helper> helpers_;
  bool depends_on_catalogue_ = false;
  bool fails_needlessly_ = false;
  bool has_search_ = false;
  bool has_other_recursion_ = false;
  std::vector<Predicate> doubtful_;
  std::unique_ptr<Rewriter> rewriter_;
};

}  // namespace associon::matcher
