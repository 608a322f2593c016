#pragma once

#include <atomic>
#include <cstdint>

namespace associon::storage {

// Tells long work to stop. Any thread, or a signal handler, may trip it; every long loop calls check().
class Guard {
 public:
  enum class Reason : std::uint8_t { None, Interrupt, Timeout, Memory, Overflow };

  constexpr Guard() = default;
  // In bytes of the whole process; 0: four fifths of what the machine or its cgroup allows.
  explicit Guard(std::uint64_t memory_limit) : memory_limit_(memory_limit) {}
  std::uint64_t memory_limit() const;

  void trip(Reason reason) noexcept { reason_.store(reason, std::memory_order_relaxed); }
  void reset() noexcept { trip(Reason::None); }
  // Throws Error if tripped.
  void check() const {
    if (reason_.load(std::memory_order_relaxed) != Reason::None) stop();
  }

  // While it lives, the work in hand has a way that needs less memory. They do not nest.
  class Attempt {
   public:
    explicit Attempt(const Guard& guard);
    Attempt(const Attempt&) = delete;
    ~Attempt();

   private:
    const Guard& guard_;
  };
  // The number of the one under way, or 0.
  std::uint64_t attempt() const { return attempt_.load(std::memory_order_relaxed); }
  // Makes check() throw Overflow, for as long as an attempt is under way.
  void end_attempt() noexcept;

  // Says that what can be read again had better be dropped.
  void note_pressure() noexcept { pressure_.store(true, std::memory_order_relaxed); }
  bool take_pressure() const { return pressure_.load(std::memory_order_relaxed) && pressure_.exchange(false); }

 private:
  void stop() const;
  void forget_overflow() const;

  std::uint64_t memory_limit_ = 0;
  mutable std::atomic<Reason> reason_{Reason::None};
  mutable std::atomic<bool> pressure_{false};
  mutable std::atomic<std::uint64_t> attempt_{0};
  mutable std::uint64_t attempts_ = 0;
};

}  // namespace associon::storage
