#include "storage/support/spin.hpp"

#include <chrono>
#include <thread>

namespace associon::storage {

std::unique_lock<std::mutex> lock_awake(std::mutex& mutex) {
  using Clock = std::chrono::steady_clock;
  constexpr auto kPatience = std::chrono::microseconds(500);
  std::unique_lock lock(mutex, std::try_to_lock);
  if (lock) return lock;
  for (const auto end = Clock::now() + kPatience; Clock::now() < end; std::this_thread::yield()) {
    if (lock.try_lock()) return lock;
  }
  lock.lock();
  return lock;
}

}  // namespace associon::storage
