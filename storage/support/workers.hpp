#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <memory>

// All work that is split among threads goes through this file.
namespace associon::storage {

// A team of threads. Outside run(), the functions below work on the calling thread alone.
class Workers {
 public:
  explicit Workers(unsigned count);  // 0: one for each core, within the CPU quota of the cgroup
  ~Workers();

  // Calls `work` on this thread with the team at its disposal. Exceptions pass through.
  void run(absl::FunctionRef<void()> work);

 private:
  struct Team;
  std::unique_ptr<Team> team_;
};

// How many threads parallel_for would use here: 1 outside Workers::run and inside another parallel_for.
unsigned worker_count();

// Which of the team this thread is, below the team's size.
unsigned this_worker();

// Hands out [0, count) in ascending pieces of `grain`. Calls with the same `worker` (below worker_count()) never
// overlap. The first exception stops the handing out and is rethrown.
void parallel_for(std::size_t count, std::size_t grain,
                  absl::FunctionRef<void(unsigned worker, std::size_t begin, std::size_t end)> work);

// Runs tasks of any size. Each has the whole team at its disposal, so workers that have run out
// of tasks help with the rest. All tasks before the first that fails are finished, and its exception is rethrown.
void side_by_side(std::size_t count, absl::FunctionRef<void(std::size_t task)> work);

// For tasks that may be too small to wake a thread for.
template <class Work>
void side_by_side_if(bool worthwhile, std::size_t count, Work&& work) {
  if (worthwhile) return side_by_side(count, work);
  for (std::size_t task = 0; task < count; ++task) work(task);
}

}  // namespace associon::storage
