#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/functional/function_ref.h>

#include <memory>
#include <optional>
#include <vector>

#include "matcher/boxes/inner_bodies.hpp"
#include "matcher/boxes/runner.hpp"
#include "matcher/expression/lanes.hpp"

namespace associon::matcher {

// Evaluates the literals of a clause that are not terms, in one runner's registers.
//
// When one fails, say by dividing by zero, the rest of the clause is solved without it and without all that needs its
// value. If that has a solution, the Failure is thrown; otherwise a guard has excused it, wherever the guard stands.
class Conditions {
 public:
  using Next = absl::FunctionRef<Resume()>;

  Conditions(Context& context, const Clause& clause, Id* registers, unsigned worker);
  ~Conditions();

  // In steps, since the last call.
  std::uint64_t take_work() { return std::exchange(work_, 0); }
  bool generates(const Step& step) const;
  // Calls `next` for each way in which the condition of step `number` holds.
  Resume run(const Step& step, std::uint32_t number, Next next);
  // Leaves the bindings for which a Test, Bind or Unpack holds, with what it binds.
  void run(const Step& step, Batch& batch);
  // The ends of a step that counts, if they are small integers in ascending order; otherwise it has to be run.
  std::optional<std::pair<std::int64_t, std::int64_t>> small_range(const Step& step);

  // Comes before the filters of each visit to an axis. Natural numbers outside the half-open range cannot pass.
  std::pair<Id, Id> begin_filters(const Step& axis);
  // An axis first has its values narrowed by each filter, which only searches, and later filtered. The result is part
  // of `values` or lies in `out`, which has room for them and may be where they are.
  Run narrow(const Filter& filter, Run values) const;
  Run filter(const Step& axis, std::size_t which, Run values, Block* out);

 private:
  struct State;

  State& state(std::uint32_t condition);
  std::optional<Id> value(State& state, const Bits& bound);
  std::optional<Id> compute(State& state, const Bits& bound);
  bool holds(State& state, const Step& step);
  Lanes& lanes();
  Run filter_each(State& state, const Step& axis, Run values, Block* out);
  bool test(State& state, const Bits& bound);
  bool bind(State& state, const Step& step);
  bool solve(State& state, const Step& step, Unknown unknown);
  bool is_range(const Filter& filter, Run values) const;
  bool unpack(State& state, const Step& step);
  Resume member(State& state, const Step& step, std::uint32_t number, Next next);
  bool generate(State& state, const Bits& bound, absl::FunctionRef<bool(Id)> visit, Id wanted = storage::kOm);
  Resume group(State& state, const Step& step, std::uint32_t number, Next next);
  void fail(State& state, const Bits& bound, const Failure& failure);

  Context& context_;
  const Clause& clause_;
  Id* registers_;
  unsigned worker_;
  const Misses& misses_;
  InnerBodies inner_;
  std::unique_ptr<Lanes> lanes_;
  std::vector<std::unique_ptr<State>> states_;
  // By condition, since begin_filters: the natural numbers that pass a comparison, unless its limit failed.
  std::vector<std::optional<std::pair<Id, Id>>> ranges_;
  std::uint64_t work_ = 0;
};

}  // namespace associon::matcher
