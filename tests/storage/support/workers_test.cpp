#include "storage/support/workers.hpp"

#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "storage/support/chain.hpp"

namespace associon::storage {
namespace {

constexpr unsigned kTeam = 3;

TEST(Workers, TasksShareTheTeamAndNoNumberIsUsedTwice) {
  std::array<std::atomic<int>, kTeam> inside{};
  std::vector<std::atomic<std::size_t>> sums(40);
  Workers(kTeam).run([&] {
    side_by_side(sums.size(), [&](std::size_t task) {
      EXPECT_EQ(worker_count(), kTeam);
      parallel_for(1000 * task, 50, [&](unsigned, std::size_t begin, std::size_t end) {
        EXPECT_EQ(++inside.at(this_worker()), 1);
        for (std::size_t i = begin; i < end; ++i) ++sums[task];
        --inside.at(this_worker());
      });
    });
  });
  for (std::size_t task = 0; task < sums.size(); ++task) EXPECT_EQ(sums[task], 1000 * task);
}

TEST(Workers, TheFirstTaskThatFailsIsReported) {
  Workers workers(kTeam);
  for (std::size_t first = 0; first < 100; ++first) {
    std::vector<int> finished(100);
    try {
      workers.run([&] {
        side_by_side(finished.size(), [&](std::size_t task) {
          if (task >= first) throw std::runtime_error(std::to_string(task));
          finished[task] = 1;
        });
      });
      ADD_FAILURE() << "nothing was thrown";
    } catch (const std::runtime_error& error) {
      EXPECT_EQ(error.what(), std::to_string(first));
    }
    EXPECT_EQ(std::reduce(finished.begin(), finished.end()), first);
  }
}

TEST(Chain, KeepsWhatThreadsAppend) {
  Chain<std::size_t> chain;
  Workers(kTeam).run([&] {
    side_by_side(500, [&](std::size_t task) {
      const std::size_t& item = chain.append(task);
      EXPECT_EQ(chain.find([&](std::size_t other) { return other == task; }), &item);
    });
  });
  chain.erase_if([](std::size_t item) { return item % 2 == 1; });
  EXPECT_EQ(std::accumulate(chain.begin(), chain.end(), std::size_t{0}), 249 * 250);
}

}  // namespace
}  // namespace associon::storage
