#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "matcher/boxes/conditions.hpp"

namespace associon::matcher {

// What one worker keeps for one condition of a plan.
struct Conditions::State {
  // What Lanes can evaluate in its place at this step, or null.
  const Expression* in_lanes(const Step& step, const Bindings& bindings);
  void choose_formula(const Step& step);
  // Bindings that mostly have other values than integers are likely to be followed by more.
  void learn_kinds(const Lanes& lanes, std::size_t count) {
    if (lanes.has_undecided() && lanes.count_undecided() > count / 4) kinds = Lanes::Kinds::Any;
  }

  std::uint32_t number = 0;
  const Literal* literal = nullptr;
  std::vector<Evaluator> evaluators;  // of its expression, or of each operand of a generating function
  bool reads = false;

  // An aggregate is computed once for each group: `memo` maps the values of its inputs to its own.
  std::vector<Unknown> inputs;
  std::optional<Table> memo;
  std::uint64_t memo_epoch = 0;
  std::uint64_t memo_hits = 0;

  std::optional<Evaluator> limiter;  // of a filter's computed limit

  bool lanes_chosen = false;
  const Expression* lane_formula = nullptr;
  Lanes::Kinds kinds = Lanes::Kinds::Integers;
  bool may_give_om = false;
  Registers mentioned;
  bool tests_one_value = false;  // by a function; for names, the Evaluator then remembers the results
  Expression tuple;              // that a pattern builds
  std::vector<Id*> columns;      // of a filter

  std::vector<Evaluator> ends;  // of a range

  std::optional<Solved> solved;
  std::vector<Evaluator> solvers;  // of its known side, and of the operands of its layers

  std::vector<std::unique_ptr<Search>> branches;
  bool must_exist = false;  // the tuple that it builds has to be found in a slot
  std::unique_ptr<Search> rest;
  Bits rest_binds;
};

}  // namespace associon::matcher
