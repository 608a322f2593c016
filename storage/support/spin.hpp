#pragma once

#include <mutex>

namespace associon::storage {

// For a lock that is mostly held for less time than it takes to put a thread to sleep and wake it.
[[nodiscard]] std::unique_lock<std::mutex> lock_awake(std::mutex& mutex);

}  // namespace associon::storage
