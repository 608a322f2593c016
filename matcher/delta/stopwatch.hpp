#pragma once

#include <atomic>
#include <chrono>
#include <memory>

#include "matcher/context.hpp"

namespace associon::matcher {

// Does work on behalf of a statement: the time goes to its tally, and an error without a place gets the statement's.
// Any thread may run() it.
class Stopwatch {
 public:
  Stopwatch(Context& context, const std::shared_ptr<Tally>& tally, Place place)
      : stats_(tally ? &context.stats(tally) : nullptr), place_(place) {}

  template <class Work>
  auto run(Work&& work) const {
    const Lap lap{stats_, stats_ != nullptr ? Clock::now() : Clock::time_point()};
    try {
      return work();
    } catch (storage::Error& error) {
      if (!error.place.known() && error.fault != storage::Fault::Database) error.place = place_;
      throw;
    }
  }

 private:
  using Clock = std::chrono::steady_clock;

  struct Lap {
    StatementStats* stats;
    Clock::time_point start;
    ~Lap() {
      if (stats != nullptr)
        std::atomic_ref(stats->seconds) += std::chrono::duration<double>(Clock::now() - start).count();
    }
  };

  StatementStats* stats_;
  Place place_;
};

}  // namespace associon::matcher
