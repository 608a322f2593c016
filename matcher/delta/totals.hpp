#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "matcher/boxes/inner_bodies.hpp"
#include "matcher/delta/delta_rule.hpp"
#include "matcher/delta/inputs.hpp"
#include "matcher/expression/sum.hpp"

namespace associon::matcher {

// Visits the aggregates in a literal that could be answered from a total without changing what surrounds them.
void for_each_keepable_aggregate(const Literal& literal, absl::FunctionRef<void(const Expression&)> visit);

// The running totals of an aggregate in a standing rule, so that a change costs its own terms and not their group.
// Only the large groups that upkeep has asked for are kept, and only in memory: the first change to a group in a
// process goes through the group.
class Totals {
 public:
  // Null unless each solution of the body belongs to one group, which the body's own terms tell.
  static std::unique_ptr<Totals> of(Context& context, const Query& query, const Expression& aggregate,
                                    const Inputs& inputs);
  Totals(Context& context, Clause body, const Expression& aggregate, const Bits& group, const Bits& locals,
         const Inputs& inputs);

  // Any thread may ask. Nothing if the aggregate has to be computed.
  std::optional<Scalar> recall(const Id* bindings);
  // Once the totals are up to date: begins to keep the groups that recall() lacked.
  void keep_asked_groups();

  // To take in a change, these three are called in the new, the old and the new state of the inputs.
  bool is_affected() const;
  void look_at_gains();
  void look_at_old_state();
  void apply();

 private:
  using Key = absl::InlinedVector<Id, 2>;
  struct ValueOrder {
    const storage::Dictionary* dictionary;
    bool operator()(Id a, Id b) const { return dictionary->compare(a, b) < 0; }
  };
  struct Total {
    std::uint64_t count = 0;
    expression::Sum sum;
    absl::btree_map<Id, std::uint64_t, ValueOrder> values;  // for min and max, with how often each occurs
  };

  Key key_of(const Id* bindings) const;
  std::optional<Scalar> value_of(const Total& total) const;
  bool take_term(Total& total, bool added);
  void take_terms(const Table& solutions, bool added);
  Table solutions_among_touched();
  void keep(const Key& key);

  Context& context_;
  const Expression& aggregate_;
  std::vector<Operand> group_;
  std::vector<Operand> solution_;
  Relation kept_;  // the keys of totals_
  Clause of_kept_;
  Relation touched_;  // solutions that may have come or gone
  Output found_;
  Table before_;  // those of them that held in the old state
  std::vector<DeltaRule> gains_;
  std::vector<DeltaRule> losses_;
  std::optional<DeltaRule> check_;
  Search members_;
  InnerBodies reader_;
  std::optional<Evaluator> term_;
  std::vector<Id> bindings_;
  absl::flat_hash_map<Key, Total> totals_;
  std::mutex asking_;
  absl::flat_hash_set<Key> asked_;
};

}  // namespace associon::matcher
