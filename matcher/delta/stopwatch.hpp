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
    const Lap lap{stats_, std::chrono::steady_clock::now()};
    try {
      return work();
    } catch (storage::Error& error) {
      if (!error.place.known() && error.fault != storage::Fault::Database) error.place = place_;
      throw;
    }
  }

 private:
  struct Lap {
    StatementStats* stats;
    std::chrono::steady_clock::time_point start;
    ~Lap() {
      if (stats != nullptr)
        std::atomic_ref(stats->seconds) +=
            std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    }
  };

  StatementStats* stats_;
  Place place_;
};

}  // namespace associon::matcher
