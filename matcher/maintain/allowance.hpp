#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <limits>

#include "matcher/tuning.hpp"

namespace associon::matcher {

// How many rows upkeep may go through before it gives way to recomputing.
class Allowance {
 public:
  // For a stratum of this size: a share of its rows, and more while little of the time that it took to derive is gone.
  Allowance(std::uint64_t size, std::chrono::nanoseconds derivation_time)
      : sure_(tuning.always_overdeleted + size / tuning.overdeleted_share),
        most_(std::max(sure_, size / tuning.most_overdeleted_share)),
        time_(derivation_time * tuning.wasted_share_of_time) {}
  static Allowance of_rows(std::uint64_t rows) {
    Allowance allowance(0, {});
    allowance.sure_ = allowance.most_ = rows;
    return allowance;
  }
  static Allowance unlimited() { return of_rows(std::numeric_limits<std::int64_t>::max()); }

  std::uint64_t sure_rows() const { return sure_; }
  bool has(std::uint64_t rows) const {
    if (taken_ + rows <= sure_) return true;
    const double growth = static_cast<double>(taken_ + rows) / static_cast<double>(std::max(taken_, sure_ / 4) + 1);
    return taken_ + rows <= most_ && (Clock::now() - start_) * growth < time_;
  }
  bool take(std::uint64_t rows) {
    if (!has(rows)) return false;
    taken_ += rows;
    return true;
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::uint64_t sure_;
  std::uint64_t most_;
  std::chrono::duration<double> time_;
  Clock::time_point start_ = Clock::now();
  std::uint64_t taken_ = 0;
};

}  // namespace associon::matcher
