#include "storage/disk/job_threads.hpp"

#include <absl/container/inlined_vector.h>

#include <condition_variable>
#include <future>
#include <list>
#include <mutex>
#include <thread>

namespace associon::storage::disk {
namespace {

// A job that throws ends the process, as in RocksDB's own pools: the database would wait for it for ever.
void run_job(void (*job)(void*), void* argument) noexcept { job(argument); }

// RocksDB limits the jobs of a database itself, and waits for them when it closes.
class JobThreads final : public rocksdb::EnvWrapper {
 public:
  explicit JobThreads(std::unique_ptr<rocksdb::Env> base) : EnvWrapper(std::move(base)) {}
  ~JobThreads() override {
    {
      const std::lock_guard lock(mutex_);
      closing_ = true;
    }
    wake_.notify_one();
    standby_.join();
  }

  void Schedule(void (*job)(void*), void* argument, Priority /*pool*/, void* /*tag*/,
                void (* /*unschedule*/)(void*)) override {
    const std::lock_guard lock(mutex_);
    jobs_.remove_if([](const auto& old) { return old.wait_for(std::chrono::seconds(0)) == std::future_status::ready; });
    try {
      std::list<std::future<void>> started(1);
      started.front() = std::async(std::launch::async, run_job, job, argument);
      jobs_.splice(jobs_.end(), started);
    } catch (const std::exception&) {
      waiting_.emplace_back(job, argument);
      wake_.notify_one();
    }
  }
  int UnSchedule(void* /*tag*/, Priority /*pool*/) override { return 0; }
  int GetBackgroundThreads(Priority pool) override { return pool == HIGH || pool == LOW ? 1 : 0; }
  void SetBackgroundThreads(int /*count*/, Priority /*pool*/) override {}
  void IncBackgroundThreadsIfNeeded(int /*count*/, Priority /*pool*/) override {}

 private:
  // RocksDB has already counted a job that it hands over, and would wait for ever for one that got no thread.
  void stand_by() {
    std::unique_lock lock(mutex_);
    for (;;) {
      wake_.wait(lock, [this] { return closing_ || !waiting_.empty(); });
      if (waiting_.empty()) return;
      const auto [job, argument] = waiting_.back();
      waiting_.pop_back();
      lock.unlock();
      run_job(job, argument);
      lock.lock();
    }
  }

  std::mutex mutex_;
  std::list<std::future<void>> jobs_;  // each waits for its thread when it is destroyed
  absl::InlinedVector<std::pair<void (*)(void*), void*>, 8> waiting_;
  std::condition_variable wake_;
  bool closing_ = false;
  std::thread standby_{[this] { stand_by(); }};
};

}  // namespace

std::unique_ptr<rocksdb::Env> with_job_threads(std::unique_ptr<rocksdb::Env> base) {
  return std::make_unique<JobThreads>(std::move(base));
}

}  // namespace associon::storage::disk
