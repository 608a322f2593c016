#include "matcher/boxes/match.hpp"

#include <absl/cleanup/cleanup.h>
#include <fmt/core.h>

#include <algorithm>
#include <atomic>

#include "matcher/boxes/dense.hpp"
#include "matcher/boxes/runner.hpp"

#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

using Clock = std::chrono::steady_clock;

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

std::uint64_t Match::run_stage(Stage& stage, Output& output) {
  link(planned_.context(), stage);
  output.begin_stage(stage.keys_once);
  Runner& own = runner(storage::this_worker());
  own.open(stage, output, storage::this_worker());
  std::size_t done = 4;
  const std::size_t extent = own.run(0, done);
  // Numbers drawn by an impure function must not depend on the threads.
  const bool alone = storage::worker_count() == 1 || (done < extent && !is_pure(planned_.clause()));
  for (const auto start = done < extent ? Clock::now() : Clock::time_point(); done < extent;) {
    if (!alone && Clock::now() - start > kAlone) return share_stage(stage, output, done, extent);
    const std::size_t end = alone ? extent : done + std::min<std::size_t>(done, 256);
    done = own.run(done, end) == 0 ? extent : end;
  }
  return own.close();
}

// Does the rest of the outermost loop with whichever workers are free. This thread's runner is open.
std::uint64_t Match::share_stage(const Stage& stage, Output& output, std::size_t begin, std::size_t end) {
  const unsigned owner = storage::this_worker();
  const unsigned workers = storage::worker_count();
  const std::size_t grain = std::clamp<std::size_t>((end - begin) / (32 * workers), 1, 4096);
  std::atomic<std::size_t> next = begin;
  std::atomic<std::uint64_t> emitted = 0;
  storage::parallel_for(workers, 1, [&](unsigned, std::size_t, std::size_t) {
    const absl::Cleanup stop_others = [&] { next = end; };
    std::size_t from = next.fetch_add(grain);
    if (from >= end) return;
    Runner& helper = runner(storage::this_worker());
    if (storage::this_worker() != owner) helper.open(stage, output, storage::this_worker());
    for (; from < end; from = next.fetch_add(grain)) helper.run(from, std::min(end, from + grain));
    emitted += helper.close();
  });
  return emitted + runner(owner).close();
}

std::uint64_t Match::run() {
  std::uint64_t emitted = 0;
  if (!planned_.is_hopeless()) planned_.context().complete([&] { emitted += attempt(); });
  return emitted;
}

std::uint64_t Match::attempt() {
  if (planned_.is_hopeless()) return 0;
  choose_layout();
  runners_.resize(planned_.context().worker_count());
  if (dense_) {
    if (const auto emitted = dense_->run(output_, planned_.plan().stages.back().set_column)) return *emitted;
  }
  std::uint64_t emitted = 0;
  Relation* read = nullptr;
  for (Stage& stage : planned_.plan().stages) {
    if (stage.scratch) {
      Output projection(stage.scratch->width(), stage.rejecter);
      run_stage(stage, projection);
      stage.scratch->replace(projection.take());
    } else {
      emitted = run_stage(stage, output_);
    }
    if (read != nullptr) read->clear();
    read = stage.scratch.get();
  }
  double work = 0;
  for (const auto& used : runners_) work += used ? used->take_work() : 0;
  planned_.record_run(work);
  return emitted;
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
