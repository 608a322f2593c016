#pragma once

#include <memory>
#include <vector>

#include "matcher/boxes/output.hpp"
#include "matcher/boxes/planned.hpp"

namespace associon::matcher {

class DenseBoxes;
class Runner;

// Finds all solutions of a clause, on all workers, and emits a row for each. It is meant to be run many times.
class Match {
 public:
  // `output` must outlive it.
  Match(Context& context, Clause clause, std::vector<Operand> row, Output& output, double expected_runs = 1);
  ~Match();

  // Returns at least the number of rows that were new to the output.
  std::uint64_t run();
  // As run(), inside Context::complete. Matches whose relations are not partial may do this side by side, if they
  // share() their outputs.
  std::uint64_t attempt();
  // What run() would do now, and about how many nanoseconds it would take.
  std::string explain();
  double cost();

 private:
  struct Progress;

  void choose_layout();
  bool run_plan(Progress& progress);
  bool run_stage(Stage& stage, Output& output, Progress& progress);
  std::size_t share_stage(const Stage& stage, Output& output, std::size_t begin, std::size_t end, Progress& progress);
  bool finds_better(Progress& progress, double left);
  Runner& runner(unsigned worker);

  Planned planned_;
  Output& output_;
  std::vector<std::unique_ptr<Runner>> runners_;  // by worker
  std::unique_ptr<DenseBoxes> dense_;
};

// Runs a clause once.
Table solve(Context& context, Clause clause, std::vector<Operand> row);

}  // namespace associon::matcher
