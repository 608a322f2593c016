#include "storage/support/workers.hpp"

#include <tbb/global_control.h>
#include <tbb/info.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <optional>

namespace associon::storage {
namespace {

thread_local unsigned available = 1;

class AvailableScope {
 public:
  explicit AvailableScope(unsigned count) : before_(available) { available = count; }
  ~AvailableScope() { available = before_; }

 private:
  unsigned before_;
};

}  // namespace

struct Workers::Team {
  unsigned count = 1;
  std::optional<tbb::global_control> allowance;  // lets the team be larger than the machine
  tbb::task_arena arena;
};

Workers::Workers(unsigned count) : team_(std::make_unique<Team>()) {
  const auto cores = static_cast<unsigned>(tbb::info::default_concurrency());
  team_->count = count == 0 ? cores : count;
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
  tbb::task_group group;
  for (unsigned worker = 1; worker < team; ++worker) group.run([&serve, worker] { serve(worker); });
  serve(0);
  group.wait();
  if (failed.load()) std::rethrow_exception(failure);
}

}  // namespace associon::storage
