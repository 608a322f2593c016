#pragma once

#include <atomic>
#include <cstdint>

namespace associon::storage {

// Tells long work to stop. Any thread, or a signal handler, may trip it; every long loop calls check().
class Guard {
 public:
  enum class Reason : std::uint8_t { None, Interrupt, Timeout, Memory };

  void trip(Reason reason) noexcept { reason_.store(reason, std::memory_order_relaxed); }
  void reset() noexcept { trip(Reason::None); }
  // Throws Error if tripped.
  void check() const {
    if (reason_.load(std::memory_order_relaxed) != Reason::None) stop();
  }

 private:
  [[noreturn]] void stop() const;

  std::atomic<Reason> reason_{Reason::None};
};

}  // namespace associon::storage
