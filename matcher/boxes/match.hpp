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

  void run();
  // What run() would do now, and about how many nanoseconds it would take.
  std::string explain();
  double cost();

 private:
  void choose_layout();
  void run_stage(Stage& stage, Output& output);
  Runner& runner(unsigned worker);

  Planned planned_;
  Output& output_;
  std::vector<std::unique_ptr<Runner>> runners_;  // by worker
  std::unique_ptr<DenseBoxes> dense_;
};

// Runs a clause once.
Table solve(Context& context, Clause clause, std::vector<Operand> row);

}  // namespace associon::matcher
