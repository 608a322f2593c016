#pragma once

#include <list>
#include <optional>
#include <vector>

#include "matcher/plan/plan.hpp"

namespace associon::matcher {

// The work that all plans have done on this thread, in about nanoseconds. It is counted, not timed.
double work_on_this_thread();

// A clause with a plan that follows the data: it is made anew when sizes have shifted, and when the work done has grown
// enough to pay for a better search and for more indexes.
class Planned {
 public:
  // `expected_runs` is a first guess at how often it will run.
  Planned(Context& context, Clause clause, Goal goal, double expected_runs);

  Context& context() const { return context_; }
  const Clause& clause() const { return clause_; }
  const Goal& goal() const { return goal_; }
  Plan& plan() { return *plan_; }

  // Whether a positive slot is empty, so that there is no solution.
  bool is_hopeless() const;
  bool is_outgrown() const { return spent_ > next_review_; }
  bool is_stale() const;
  void replan();
  void record_run(double work);
  // What the plan's loops have done. The next plan learns from it.
  std::vector<Passes>& passes() { return passes_; }

  // What a run should cost now.
  double expected_work() const;
  // For a run that costs far more, has `done` this much and has about `left` to do: a plan that does all of it for a
  // fraction of that, if what the loops have shown leads to one.
  std::optional<Plan> find_better(double done, double left);
  void adopt(Plan plan);

 private:
  // Of the routed changes, since the plan was made.
  double growth_of_changes() const;
  std::optional<double> bias() const;
  Corrections corrected() const;

  Context& context_;
  std::list<Literal> rewritten_;
  Clause clause_;
  Goal goal_;
  double expected_runs_;
  std::size_t changes_ = 0;  // the slot of the routed changes, if there is one
  std::optional<Plan> plan_;
  std::vector<std::pair<double, bool>> sizes_;  // of each slot when the plan was made, and whether it was partial
  std::vector<Passes> passes_;
  Corrections corrections_;
  double patience_ = 1;  // by how many times the plan has overrun its estimate with no better one in sight
  double runs_ = 0;
  double spent_ = 0;
  double next_review_ = 0;
  // Of the runs that started from the changes.
  double estimated_ = 0;
  double measured_ = 0;
};

}  // namespace associon::matcher
