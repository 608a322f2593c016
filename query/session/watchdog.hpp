#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "query/session/output.hpp"
#include "storage/support/guard.hpp"

namespace associon::query {

// Owns the guard. While a sentence runs, its thread enforces the limits of time and memory and reports progress, so
// both work in the middle of a round. Between calls it sleeps.
class Watchdog {
 public:
  Watchdog(double timeout, std::uint64_t max_memory, Output& output);
  ~Watchdog();

  const storage::Guard& guard() const { return guard_; }

  // cancel() takes effect between arm() and disarm(). After disarm() nothing trips the guard.
  void arm();
  void disarm();
  void cancel() noexcept;

  void start(std::string_view task);
  // The seconds since start().
  double stop();

  // Whether the memory limit has been reached since the last call of this.
  bool ran_out_of_memory() { return out_of_memory_.exchange(false); }

  // Whether the thread would like to hear from report(), which is too dear for every round.
  bool curious() const { return curious_.load(std::memory_order_relaxed); }
  void report(const Progress& progress);

 private:
  using Clock = std::chrono::steady_clock;
  enum class Call : std::uint8_t { None, Running, Cancelling, Cancelled };

  void start_thread();
  void watch();
  void look();
  bool short_of_memory();
  void set_progress(const Progress& progress);
  double seconds() const { return std::chrono::duration<double>(Clock::now() - began_).count(); }

  const double timeout_;
  Output& output_;
  storage::Guard guard_;
  std::atomic<Call> call_{Call::None};
  std::atomic<bool> curious_{false};
  std::atomic<bool> out_of_memory_{false};

  std::mutex mutex_;  // for all below
  std::condition_variable wake_;
  bool running_ = false;
  bool asleep_ = false;
  bool closing_ = false;
  Clock::time_point began_;
  double next_progress_ = 0;
  std::uint64_t resident_ = 0;  // at the last look
  std::uint64_t attempt_ = 0;
  std::uint64_t resident_before_attempt_ = 0;
  std::string task_;
  Progress progress_;
  std::thread thread_;
};

}  // namespace associon::query
