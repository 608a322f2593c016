#include "matcher/boxes/match.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "matcher/boxes/dense.hpp"
#include "matcher/boxes/runner.hpp"
#include "matcher/form/unknowns.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

using Clock = std::chrono::steady_clock;

// Work that ends sooner than this is not worth waking other threads for.
constexpr auto kAlone = std::chrono::microseconds(60);

Goal goal_of(std::vector<Operand> row, const Output& output) {
  Goal goal{.output = std::move(row), .bulk = true, .target = output.target()};
  if (output.best() != Best::No) goal.set_column = goal.output.size() - 1;
  return goal;
}

}  // namespace

Match::Match(Context& context, Clause clause, std::vector<Operand> row, Output& output, double expected_runs)
    : planned_(context, std::move(clause), goal_of(std::move(row), output), expected_runs), output_(output) {}

Match::~Match() = default;

Runner& Match::runner(unsigned worker) {
  std::unique_ptr<Runner>& made = runners_[worker];
  if (!made) made = std::make_unique<Runner>(planned_.context(), planned_.clause(), planned_.plan(), worker);
  return *made;
}

void Match::choose_layout() {
  if (dense_ && dense_->is_overgrown()) dense_.reset();
  if (!planned_.is_stale()) return;
  runners_.clear();
  planned_.replan();
  if (!DenseBoxes::suits(planned_.context(), planned_.clause(), planned_.plan().cost)) {
    dense_.reset();
  } else if (!dense_) {
    dense_ = std::make_unique<DenseBoxes>(planned_.context(), planned_.clause(), planned_.goal().output);
  }
}

void Match::run_stage(Stage& stage, Output& output) {
  link(stage);
  output.begin_stage(stage.keys_once);
  runner(0).open(stage, output, 0);
  std::size_t done = 4;
  const std::size_t extent = runner(0).run(0, done);
  // Numbers drawn by an impure function must not depend on the threads.
  const bool alone = storage::worker_count() == 1 ||
                     (done < extent && !std::ranges::all_of(planned_.clause().conditions,
                                                            [](const Literal* literal) { return is_pure(*literal); }));
  for (const auto start = done < extent ? Clock::now() : Clock::time_point(); done < extent;) {
    if (!alone && Clock::now() - start > kAlone) break;
    const std::size_t end = alone ? extent : done + std::min<std::size_t>(done, 256);
    done = runner(0).run(done, end) == 0 ? extent : end;
  }
  if (done < extent) {
    const unsigned workers = storage::worker_count();
    for (unsigned worker = 1; worker < workers; ++worker) runner(worker).open(stage, output, worker);
    const std::size_t grain = std::clamp<std::size_t>((extent - done) / (32 * workers), 1, 4096);
    storage::parallel_for(extent - done, grain, [&](unsigned worker, std::size_t begin, std::size_t end) {
      runners_[worker]->run(done + begin, done + end);
    });
    storage::parallel_for(workers, 1, [&](unsigned, std::size_t worker, std::size_t) { runners_[worker]->close(); });
  } else {
    runner(0).close();
  }
}

void Match::run() {
  if (planned_.is_hopeless()) return;
  choose_layout();
  Context& context = planned_.context();
  runners_.resize(storage::worker_count());
  context.complete([&] {
    if (dense_ && dense_->run(output_, planned_.plan().stages.back().set_column)) return;
    Relation* read = nullptr;
    for (Stage& stage : planned_.plan().stages) {
      if (stage.scratch) {
        Output projection(stage.scratch->width());
        run_stage(stage, projection);
        stage.scratch->replace(projection.take());
      } else {
        run_stage(stage, output_);
      }
      if (read != nullptr) read->clear();
      read = stage.scratch.get();
    }
  });
  double work = 0;
  for (const auto& used : runners_) work += used ? used->take_work() : 0;
  planned_.record_run(work);
}

std::string Match::explain() {
  choose_layout();
  if (dense_) return dense_->describe();
  return fmt::format("  sparse boxes\n  {:>10}  step\n", "bindings") +
         describe(planned_.context(), planned_.clause(), planned_.plan());
}

double Match::cost() {
  choose_layout();
  return planned_.plan().cost;
}

Table solve(Context& context, Clause clause, std::vector<Operand> row) {
  Output output(static_cast<std::uint32_t>(row.size()));
  Match(context, std::move(clause), std::move(row), output).run();
  return output.take();
}

}  // namespace associon::matcher
