#include "storage/support/page_pool.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <random>
#include <vector>

#include "storage/support/buffer.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage {
namespace {

bool all_are(const char* bytes, std::size_t count, char value) {
  return count == 0 || (*bytes == value && std::memcmp(bytes, bytes + 1, count - 1) == 0);
}

struct Held {
  char* block = nullptr;
  std::size_t bytes = 0;
  char mark = 0;
};

// Takes, resizes or gives back a block, and checks its bytes on the way.
void change(PagePool& pool, Held& held, std::mt19937& random) {
  ASSERT_TRUE(all_are(held.block, held.bytes, held.mark));
  const std::size_t bytes = 1 + random() % (PagePool::kLargestBlock >> random() % 8);
  if (held.block != nullptr && random() % 2 == 0) {
    pool.give_back(held.block);
    held = {};
    return;
  }
  held.block = held.block == nullptr ? pool.take(bytes, 0) : pool.resize(held.block, held.bytes, bytes);
  const std::size_t kept = std::min(bytes, held.bytes);
  ASSERT_TRUE(all_are(held.block, kept, held.mark));
  ASSERT_TRUE(all_are(held.block + kept, bytes - kept, 0));
  held.bytes = bytes;
  held.mark = static_cast<char>(1 + random() % 100);
  std::memset(held.block, held.mark, bytes);
}

TEST(PagePool, KeepsOldBytesAndZeroesNewOnesOnSeveralThreads) {
  PagePool pool;
  Workers(3).run([&] {
    side_by_side(3, [&](std::size_t task) {
      std::mt19937 random(task);
      std::vector<Held> blocks(30);
      for (int step = 0; step < 500; ++step) change(pool, blocks[random() % blocks.size()], random);
      for (const Held& held : blocks) {
        EXPECT_TRUE(all_are(held.block, held.bytes, held.mark));
        if (held.block != nullptr) pool.give_back(held.block);
      }
    });
  });
  EXPECT_LT(pool.waste(), 5 * kHugePage);
}

TEST(PagePool, GivesBackTheHolesBetweenBlocks) {
  constexpr std::size_t kBytes = kHugePage / 2;
  PagePool pool;
  std::vector<char*> blocks(100);
  for (char*& block : blocks) block = pool.take(kBytes, 0);
  for (std::size_t i = 0; i < blocks.size(); i += 2) pool.give_back(blocks[i]);
  EXPECT_LT(pool.waste(), 12 * kBytes);
}

TEST(Buffer, KeepsItsItemsFromTheHeapToAMappingAndBack) {
  Buffer<char> buffer;
  for (const std::size_t size : {10, 100'000, 200'000, 7'000'000, 20'000'000, 9'000'000, 50'000, 60'000, 5}) {
    const std::size_t kept = std::min(size, buffer.size());
    buffer.resize(size);
    EXPECT_TRUE(all_are(buffer.data(), kept, 1));
    EXPECT_TRUE(all_are(buffer.data() + kept, size - kept, 0));
    std::memset(buffer.data(), 1, size);
  }
}

}  // namespace
}  // namespace associon::storage
