#include "storage/disk/job_threads.hpp"

#include <future>
#include <list>
#include <mutex>

namespace associon::storage::disk {
namespace {

// RocksDB limits the jobs of a database itself, and waits for them when it closes.
class JobThreads final : public rocksdb::EnvWrapper {
 public:
  explicit JobThreads(std::unique_ptr<rocksdb::Env> base) : EnvWrapper(std::move(base)) {}

  void Schedule(void (*job)(void*), void* argument, Priority /*pool*/, void* /*tag*/,
                void (* /*unschedule*/)(void*)) override {
    const std::lock_guard lock(mutex_);
    jobs_.remove_if([](const auto& old) { return old.wait_for(std::chrono::seconds(0)) == std::future_status::ready; });
    jobs_.push_back(std::async(std::launch::async, job, argument));
  }
  int UnSchedule(void* /*tag*/, Priority /*pool*/) override { return 0; }
  int GetBackgroundThreads(Priority pool) override { return pool == HIGH || pool == LOW ? 1 : 0; }
  void SetBackgroundThreads(int /*count*/, Priority /*pool*/) override {}
  void IncBackgroundThreadsIfNeeded(int /*count*/, Priority /*pool*/) override {}

 private:
  std::mutex mutex_;
  std::list<std::future<void>> jobs_;  // each waits for its thread when it is destroyed
};

}  // namespace

std::unique_ptr<rocksdb::Env> with_job_threads(std::unique_ptr<rocksdb::Env> base) {
  return std::make_unique<JobThreads>(std::move(base));
}

}  // namespace associon::storage::disk
