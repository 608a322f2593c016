#include "storage/support/guard.hpp"

#include "storage/support/error.hpp"
#include "storage/support/process_memory.hpp"

namespace associon::storage {

std::uint64_t Guard::memory_limit() const {
  if (memory_limit_ != 0) return memory_limit_;
  static const std::uint64_t allowed = allowed_memory();
  return (allowed != 0 ? allowed : UINT64_MAX / 16) / 5 * 4;
}

Guard::Attempt::Attempt(const Guard& guard) : guard_(guard) {
  guard.forget_overflow();
  guard.attempt_.store(++guard.attempts_, std::memory_order_relaxed);
}

Guard::Attempt::~Attempt() { guard_.attempt_.store(0, std::memory_order_relaxed); }

void Guard::end_attempt() noexcept {
  Reason none = Reason::None;
  reason_.compare_exchange_strong(none, Reason::Overflow);
}

void Guard::forget_overflow() const {
  Reason overflow = Reason::Overflow;
  if (reason_.load(std::memory_order_relaxed) == overflow) reason_.compare_exchange_strong(overflow, Reason::None);
}

void Guard::stop() const {
  switch (reason_.load(std::memory_order_relaxed)) {
    case Reason::None:
      return;
    case Reason::Timeout:
      throw Error(Fault::Limit, "the time limit was reached", {}, "raise --timeout");
    case Reason::Memory:
      throw memory_limit_error();
    case Reason::Overflow:
      if (attempt() != 0) throw Overflow(true);
      return forget_overflow();
    default:
      throw Error(Fault::Interrupted, "interrupted");
  }
}

}  // namespace associon::storage
