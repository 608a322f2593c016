#include "query/session/watchdog.hpp"

#include <pthread.h>

#include <algorithm>
#include <csignal>
#include <utility>

#include "storage/support/process_memory.hpp"

namespace associon::query {
namespace {

using Reason = storage::Guard::Reason;

constexpr std::chrono::milliseconds kTick{10};
constexpr double kFirstProgress = 1;
constexpr double kProgressInterval = 0.1;

// A thread that starts meanwhile inherits the mask, and so never takes a signal that is meant for the caller.
class BlockedSignals {
 public:
  BlockedSignals() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before_);
  }
  ~BlockedSignals() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

 private:
  sigset_t before_{};
};

}  // namespace

Watchdog::Watchdog(double timeout, std::uint64_t max_memory, Output& output)
    : timeout_(timeout), output_(output), guard_(max_memory) {}

Watchdog::~Watchdog() {
  if (!thread_.joinable()) return;
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

void Watchdog::arm() { call_.store(Call::Running); }

void Watchdog::disarm() {
  stop();
  // A cancel() on another thread that has begun must trip the guard before it is reset.
  for (Call call = call_.load(); call == Call::Cancelling || !call_.compare_exchange_weak(call, Call::None);) {
    std::this_thread::yield();
    call = call_.load();
  }
  guard_.reset();
}

void Watchdog::cancel() noexcept {
  Call running = Call::Running;
  if (!call_.compare_exchange_strong(running, Call::Cancelling)) return;
  guard_.trip(Reason::Interrupt);
  call_.store(Call::Cancelled);
}

void Watchdog::start(std::string_view task) {
  const std::lock_guard lock(mutex_);
  if (!thread_.joinable()) start_thread();
  running_ = true;
  began_ = Clock::now();
  next_progress_ = kFirstProgress;
  set_progress({.task = task});
  if (asleep_) wake_.notify_one();
}

double Watchdog::stop() {
  const std::lock_guard lock(mutex_);
  running_ = false;
  // A limit concerns one sentence, and an interrupt the whole call.
  guard_.reset();
  std::atomic_thread_fence(std::memory_order_seq_cst);
  if (call_.load() > Call::Running) guard_.trip(Reason::Interrupt);
  return seconds();
}

void Watchdog::report(const Progress& progress) {
  const std::lock_guard lock(mutex_);
  curious_.store(false, std::memory_order_relaxed);
  set_progress(progress);
}

void Watchdog::set_progress(const Progress& progress) {
  task_ = progress.task;
  progress_ = progress;
  progress_.task = task_;
}

void Watchdog::start_thread() {
  const BlockedSignals blocked;
  thread_ = std::thread([this] { watch(); });
}

void Watchdog::watch() {
  std::unique_lock lock(mutex_);
  while (!wake_.wait_for(lock, kTick, [this] { return closing_; })) {
    if (running_) {
      look();
    } else {
      asleep_ = true;
      wake_.wait(lock);
      asleep_ = false;
    }
  }
}

void Watchdog::look() {
  curious_.store(true, std::memory_order_relaxed);
  progress_.seconds = seconds();
  try {
    if (timeout_ > 0 && progress_.seconds >= timeout_) return guard_.trip(Reason::Timeout);
    if (short_of_memory()) {
      out_of_memory_ = true;
      return guard_.trip(Reason::Memory);
    }
    if (progress_.seconds < next_progress_) return;
    next_progress_ = progress_.seconds + kProgressInterval;
    output_.progress(progress_);
  } catch (const std::bad_alloc&) {
    guard_.trip(Reason::Memory);
  } catch (...) {
    cancel();
  }
}

// Only growth counts, so that a process which is over its limit can still remove what it holds.
bool Watchdog::short_of_memory() {
  const std::uint64_t limit = guard_.memory_limit();
  const std::uint64_t before = std::exchange(resident_, storage::resident_memory());
  const std::uint64_t attempt = guard_.attempt();
  // The last look may have seen the peak of an attempt that has since been dropped.
  if (std::exchange(attempt_, attempt) != attempt) resident_before_attempt_ = std::min(before, resident_);
  if (resident_ > limit / 2) guard_.note_pressure();
  if (resident_ <= before) return false;
  // Short attempts may each be over before they hear that they should end.
  if (resident_ > limit && (attempt == 0 || resident_before_attempt_ > limit)) return true;
  if (attempt == 0) return false;
  // An attempt ends while there is still room to spill what it has made, unless it is not what fills the memory.
  if (resident_ > std::min(limit, std::max(limit / 4 * 3, resident_before_attempt_ + limit / 8))) guard_.end_attempt();
  return false;
}

}  // namespace associon::query
