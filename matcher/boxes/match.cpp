#include "matcher/boxes/match.hpp"

#include <absl/cleanup/cleanup.h>
#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <chrono>

#include "matcher/boxes/dense.hpp"
#include "matcher/boxes/runner.hpp"

#include "matcher/tuning.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

using Clock = std::chrono::steady_clock;

// Ends the walk of a plan from within.
struct Abandoned {};

Goal goal_of(std::vector<Operand> row, const Output& output) {
  Goal goal{.output = std::move(row), .bulk = true, .target = output.target()};
  if (output.best() != Best::No) goal.set_column = goal.output.size() - 1;
  return goal;
}

}  // namespace

// Of one plan in one run.
struct Match::Progress {
  double review = 0;  // the work after which another plan is looked for
  double work = 0;
  std::uint64_t emitted = 0;  // by the last stage
  std::optional<Plan> better;
};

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
  for (const auto& used : std::exchange(runners_, {})) {
    if (used) used->take_passes(planned_.passes());
  }
  planned_.replan();
  if (!DenseBoxes::suits(planned_.context(), planned_.clause(), planned_.plan().cost)) {
    dense_.reset();
  } else if (!dense_) {
    dense_ = std::make_unique<DenseBoxes>(planned_.context(), planned_.clause(), planned_.goal().output);
  }
}

bool Match::finds_better(Progress& progress, double left) {
  for (const auto& used : runners_) {
    if (used) used->take_passes(planned_.passes());
  }
  progress.review = tuning.overrun * progress.work;
  if (is_pure(planned_.clause())) progress.better = planned_.find_better(progress.work, left);
  return progress.better.has_value();
}

// False if it was abandoned for a better plan.
bool Match::run_stage(Stage& stage, Output& output, Progress& progress) {
  link(planned_.context(), stage);
  output.begin_stage(stage.keys_once);
  Runner& own = runner(storage::this_worker());
  own.open(stage, output, storage::this_worker());
  const double before = progress.work;
  const std::uint64_t emitted = progress.emitted;
  std::size_t done = 0;
  std::size_t extent = 0;
  // The outermost loop tells how much is left, unless all the work lies under a few of its items.
  const std::function<void()> review = [&] {
    progress.work += own.take_work();
    const double share = done == 0 ? 1 : static_cast<double>(extent - done) / static_cast<double>(done);
    if (progress.work > progress.review && finds_better(progress, (progress.work - before) * share)) throw Abandoned();
    own.set_alarm(progress.review - progress.work, &review);
  };
  const absl::Cleanup silence = [&] { own.set_alarm(0, nullptr); };
  try {
    review();
    extent = own.run(0, tuning.first_items);
    done = tuning.first_items;
    // Numbers drawn by an impure function must not depend on the threads.
    const bool alone = storage::worker_count() == 1 || (done < extent && !is_pure(planned_.clause()));
    for (const auto start = done < extent && !alone ? Clock::now() : Clock::time_point(); done < extent;) {
      review();
      if (!alone && Clock::now() - start > tuning.time_alone) {
        own.set_alarm(0, nullptr);
        done = share_stage(stage, output, done, extent, progress);
      } else {
        const std::size_t end = done + std::min<std::size_t>(done, alone ? 256 + extent / 64 : 256);
        done = own.run(done, end) == 0 ? extent : end;
      }
    }
    own.set_alarm(0, nullptr);
    progress.emitted += own.close();
  } catch (const Abandoned&) {
    progress.emitted += own.abandon();
  }
  progress.work += own.take_work();
  if (stage.scratch) progress.emitted = emitted;
  return !progress.better;
}

// Goes on with the outermost loop, with whichever workers are free, up to its end or the next review, and returns how
// far it came. This thread's runner is open, and stays so.
std::size_t Match::share_stage(const Stage& stage, Output& output, std::size_t begin, std::size_t end,
                               Progress& progress) {
  const unsigned owner = storage::this_worker();
  const unsigned workers = storage::worker_count();
  const std::size_t grain = std::clamp<std::size_t>((end - begin) / (32 * workers), 1, 4096);
  std::atomic<std::size_t> next = begin;
  std::atomic<std::uint64_t> emitted = 0;
  std::atomic<double> work = progress.work;
  storage::parallel_for(workers, 1, [&](unsigned, std::size_t, std::size_t) {
    absl::Cleanup stop_others = [&] { next = end; };
    std::size_t from = next.fetch_add(grain);
    if (from >= end) return;
    Runner& helper = runner(storage::this_worker());
    if (storage::this_worker() != owner) helper.open(stage, output, storage::this_worker());
    do {
      helper.run(from, std::min(end, from + grain));
    } while ((work += helper.take_work()) <= progress.review && (from = next.fetch_add(grain)) < end);
    emitted += helper.close();
    work += helper.take_work();
    std::move(stop_others).Cancel();
  });
  progress.emitted += emitted;
  progress.work = work;
  return std::min<std::size_t>(next, end);
}

bool Match::run_plan(Progress& progress) {
  // Each plan may cost more than the one before, so that together they cost little more than the last.
  progress.review = tuning.overrun * std::max(std::exchange(progress.work, 0), planned_.expected_work());
  Relation* read = nullptr;
  for (Stage& stage : planned_.plan().stages) {
    if (stage.scratch) {
      Output projection(stage.scratch->width(), stage.rejecter);
      if (!run_stage(stage, projection, progress)) return false;
      stage.scratch->replace(projection.take());
    } else if (!run_stage(stage, output_, progress)) {
      return false;
    }
    if (read != nullptr) read->clear();
    read = stage.scratch.get();
  }
  return true;
}

std::uint64_t Match::run() {
  std::uint64_t emitted = 0;
  Context& context = planned_.context();
  if (planned_.is_hopeless() || context.complete_if_it_fits([&] { emitted += attempt(); })) return emitted;
  return emitted + context.match_in_pieces(context, planned_.clause(), planned_.goal().output, output_);
}

std::uint64_t Match::attempt() {
  if (planned_.is_hopeless()) return 0;
  choose_layout();
  runners_.resize(planned_.context().worker_count());
  if (dense_) {
    if (const auto emitted = dense_->run(output_, planned_.plan().stages.back().set_column)) return *emitted;
  }
  // The rows that an abandoned plan has emitted are right, so they stay.
  Progress progress;
  while (!run_plan(progress)) {
    for (auto& used : runners_) used.reset();
    planned_.adopt(*std::exchange(progress.better, std::nullopt));
  }
  planned_.record_run(progress.work);
  return progress.emitted;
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
