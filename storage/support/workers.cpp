#include "storage/support/workers.hpp"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "storage/support/cgroup.hpp"

#ifdef ASSOCION_TSAN
#include <sanitizer/tsan_interface.h>
#endif

namespace associon::storage {
namespace {

thread_local unsigned available = 1;
thread_local unsigned own_number = 0;
thread_local bool in_task = false;  // of side_by_side

// ThreadSanitizer cannot see how TBB hands out tasks and waits for them. So this file is built without it, and tells it
// that what a thread does before `leave` comes before what another does after `enter`.
struct Handover {
#ifdef ASSOCION_TSAN
  void leave() { __tsan_release(this); }
  void enter() { __tsan_acquire(this); }
#else
  void leave() {}
  void enter() {}
#endif
};

class AvailableScope {
 public:
  explicit AvailableScope(unsigned count) : before_(available) { available = count; }
  ~AvailableScope() { available = before_; }

 private:
  unsigned before_;
};

// Calls `serve`, which does not throw, with each number below `team`: with 0 on this thread.
void call_team(unsigned team, absl::FunctionRef<void(unsigned)> serve) {
  tbb::task_group group;
  Handover start;
  Handover end;
  start.leave();
  for (unsigned worker = 1; worker < team; ++worker) {
    group.run([&, worker] {
      start.enter();
      const unsigned before = std::exchange(own_number, tbb::this_task_arena::current_thread_index());
      serve(worker);
      own_number = before;
      end.leave();
    });
  }
  serve(0);
  group.wait();
  end.enter();
}

}  // namespace

struct Workers::Team {
  unsigned count = 1;
  std::optional<tbb::global_control> allowance;  // lets the team be larger than the machine
  tbb::task_arena arena;
};

Workers::Workers(unsigned count) : team_(std::make_unique<Team>()) {
  const auto cores = static_cast<unsigned>(tbb::info::default_concurrency());
  team_->count =
      count == 0 ? static_cast<unsigned>(std::min<std::uint64_t>(cores, cgroup_cores().value_or(cores))) : count;
  if (team_->count > cores) team_->allowance.emplace(tbb::global_control::max_allowed_parallelism, team_->count);
  if (team_->count > 1) team_->arena.initialize(static_cast<int>(team_->count));
}

Workers::~Workers() = default;

void Workers::run(absl::FunctionRef<void()> work) {
  const auto with_team = [&] {
    const AvailableScope scope(team_->count);
    work();
  };
  if (team_->count == 1) {
    with_team();
  } else {
    team_->arena.execute(with_team);
  }
}

unsigned worker_count() { return available; }

unsigned this_worker() { return own_number; }

void parallel_for(std::size_t count, std::size_t grain,
                  absl::FunctionRef<void(unsigned, std::size_t, std::size_t)> work) {
  const auto team = static_cast<unsigned>(std::min<std::size_t>(available, (count + grain - 1) / grain));
  if (team <= 1) {
    for (std::size_t begin = 0; begin < count; begin += grain) work(0, begin, std::min(count, begin + grain));
    return;
  }
  std::atomic<std::size_t> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  const auto serve = [&](unsigned worker) noexcept {
    const AvailableScope scope(1);
    try {
      for (std::size_t begin = next.fetch_add(grain); begin < count; begin = next.fetch_add(grain)) {
        work(worker, begin, std::min(count, begin + grain));
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
      next.store(count);
    }
  };
  // While it waits, this thread must not take up other work: its caller may hold locks and per-worker state.
  tbb::this_task_arena::isolate([&] { call_team(team, serve); });
  if (failed.load()) std::rethrow_exception(failure);
}

void side_by_side(std::size_t count, absl::FunctionRef<void(std::size_t)> work) {
  const unsigned all = available;
  if (all == 1 || count <= 1) {
    for (std::size_t task = 0; task < count; ++task) work(task);
    return;
  }
  const auto size = static_cast<unsigned>(std::min<std::size_t>(all, count));
  std::vector<std::atomic<bool>> taken(count);
  std::mutex failing;
  std::atomic<std::size_t> first_failed = count;
  std::exception_ptr failure;
  const auto attempt = [&](std::size_t task) {
    if (task > first_failed || taken[task] || taken[task].exchange(true)) return;
    try {
      work(task);
    } catch (...) {
      const std::scoped_lock lock(failing);
      if (task > first_failed) return;
      first_failed = task;
      failure = std::current_exception();
    }
  };
  // Each worker has a stretch of its own, so that a task which comes again finds its data in the same cache. It then
  // goes backwards through the others.
  const auto serve = [&](unsigned worker) noexcept {
    const AvailableScope scope(all);
    const bool before = std::exchange(in_task, true);
    const std::size_t begin = count * worker / size;
    for (std::size_t task = begin; task < count * (worker + 1) / size; ++task) attempt(task);
    for (std::size_t back = 1; back <= count; ++back) attempt((begin + count - back) % count);
    in_task = before;
  };
  const auto team = [&] { call_team(size, serve); };
  // A thread that is in a task must not take up another, as in parallel_for. One that is not may help with any.
  in_task ? tbb::this_task_arena::isolate(team) : team();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace associon::storage
