#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <random>
#include <set>

#include "storage/set/id_set.hpp"
#include "storage/set/kernels.hpp"
#include "storage/set/set_builder.hpp"
#include "storage/support/workers.hpp"

// Sets of ids against std::set, on every vector target.
namespace associon::storage {
namespace {

using Model = std::set<Id>;
using Blocks = std::vector<Block>;

Blocks blocks_of(const Model& ids) {
  Blocks blocks;
  for (const Id id : ids) {
    if (blocks.empty() || base_of(blocks.back()) != id / 32) blocks.push_back(0);
    blocks.back() |= block_of(id);
  }
  return blocks;
}

Blocks blocks_of(const IdSet& set) {
  Blocks blocks;
  set.for_each_run([&](storage::Run run) {
    EXPECT_TRUE(!run.empty() && run.size() <= IdSet::kMaxRun);
    blocks.insert(blocks.end(), run.begin(), run.end());
  });
  return blocks;
}

Model masked(Model ids, const Model& other, bool complement) {
  std::erase_if(ids, [&](Id id) { return other.contains(id) == complement; });
  return ids;
}

class Sets : public testing::TestWithParam<std::string> {
 protected:
  Sets() { kernels::use_target(GetParam()); }
  ~Sets() override { kernels::use_target(""); }

  std::uint32_t below(std::size_t end) { return static_cast<std::uint32_t>(random() % end); }

  // From full blocks to one id in thousands, at the ends and the middle of the range of ids, which they may wrap round.
  Model some_ids(std::size_t most) {
    constexpr std::array<Id, 6> kOrigins = {0, 0, 0, 40'000, kFirstName - 500, ~Id{0} - 900};
    constexpr std::array<Id, 5> kGaps = {1, 6, 31, 90, 70'000};
    const Id gap = kGaps[below(kGaps.size())];
    Model ids;
    Id id = kOrigins[below(kOrigins.size())] + below(64) * gap;
    for (std::size_t count = 1 + below(below(2) == 0 ? most : 5); count > 0; --count) ids.insert(id += 1 + below(gap));
    return ids;
  }

  void change(IdSet& set, Model& model, const Model& ids) {
    const std::size_t before = model.size();
    const std::uint32_t roll = below(10);
    if (roll < 2) {
      IdSet other;
      other.unite(blocks_of(ids));
      model.insert(ids.begin(), ids.end());
      EXPECT_EQ(set.unite(other), model.size() - before);
    } else if (roll < 4) {
      model.insert(ids.begin(), ids.end());
      EXPECT_EQ(set.unite(blocks_of(ids)), model.size() - before);
    } else if (roll < 6) {
      for (const Id id : ids) ASSERT_EQ(set.insert(id), model.insert(id).second ? 1 : 0);
    } else {
      // Whole runs have to go too.
      const Model going =
          roll < 9 || model.empty() ? ids : Model(std::next(model.begin(), below(model.size()) / 2), model.end());
      for (const Id id : going) model.erase(id);
      EXPECT_EQ(set.subtract(blocks_of(going)), before - model.size());
    }
  }

  // Each target gets other cases.
  std::mt19937_64 random{std::hash<std::string>()(GetParam())};
};

TEST_P(Sets, AnIdSetFollowsItsModel) {
  std::size_t most_runs = 0;
  for (const std::size_t most : {1, 2, 2, 5, 5, 40, 40, 600, 3000}) {
    IdSet set;
    Model model;
    for (int step = 0; step < 50; ++step) {
      change(set, model, some_ids(most));
      ASSERT_EQ(blocks_of(set), blocks_of(model));
      ASSERT_EQ(set.size(), model.size());
      ASSERT_EQ(set.empty(), model.empty());
      ASSERT_TRUE(model.empty() || set.first() == *model.begin());
      std::vector<Id> members;
      set.for_each([&](Id id) { members.push_back(id); });
      ASSERT_TRUE(std::ranges::equal(members, model));
      most_runs = std::max(most_runs, set.run_count());

      const Model probes = some_ids(most);
      for (const Id id : probes) ASSERT_EQ(set.contains(id), model.contains(id));
      for (const bool complement : {false, true}) {
        Blocks blocks = blocks_of(probes);
        blocks.resize(complement ? set.missing(blocks, blocks.data()) : set.common(blocks, blocks.data()));
        ASSERT_EQ(blocks, blocks_of(masked(probes, model, complement)));
      }
    }
    EXPECT_EQ(set.subtract(blocks_of(model)), model.size());
    EXPECT_TRUE(set.empty());
  }
  EXPECT_GT(most_runs, 1) << "no set grew into a list";
}

TEST(IdSet, HoldsAnyTwoIds) {
  const std::array<Id, 7> ids = {0, 31, 32, kFirstName - 1, kFirstName, kFirstName + 32, ~Id{0}};
  for (const Id one : ids) {
    for (const Id other : ids) {
      IdSet set;
      set.insert(one);
      EXPECT_EQ(set.insert(other), one == other ? 0 : 1);
      EXPECT_EQ(blocks_of(set), blocks_of(Model{one, other}));
      EXPECT_EQ(set.subtract(blocks_of(Model{one})), 1);
      EXPECT_EQ(blocks_of(set), blocks_of(masked({other}, {one}, true)));
    }
  }
}

TEST(IdSet, LargeSetsAreUnitedOnAllWorkers) {
  Model thirds;
  Model fifths;
  for (Id i = 0; i < 50'000; ++i) thirds.insert(300 * i), fifths.insert(500 * i + 3'000'000);
  IdSet set;
  IdSet other;
  set.unite(blocks_of(thirds));
  other.unite(blocks_of(fifths));
  thirds.merge(fifths);
  Workers(3).run([&] { EXPECT_EQ(set.unite(other), thirds.size() - 50'000); });
  EXPECT_EQ(set.size(), thirds.size());
  EXPECT_EQ(blocks_of(set), blocks_of(thirds));
}

TEST_P(Sets, ABuilderUnitesAndStartsAnew) {
  SetBuilder builder;
  for (int use = 0; use < 100; ++use) {
    ASSERT_TRUE(builder.empty());
    Model model;
    for (std::uint32_t runs = 1 + below(use % 3 == 0 ? 40 : 4); runs > 0; --runs) {
      const Model ids = some_ids(use % 10 == 0 ? 2000 : 30);
      model.insert(ids.begin(), ids.end());
      ids.size() == 1 ? builder.add(*ids.begin()) : builder.add(blocks_of(ids));
    }
    const std::span<Block> all = builder.finish();
    ASSERT_EQ(Blocks(all.begin(), all.end()), blocks_of(model));
  }
}

// Every length, so that each meets the end of a vector, with a word after it that must stay as it is.
TEST_P(Sets, WordKernelsAgreeWithLoops) {
  using Words = std::vector<std::uint64_t>;
  for (std::size_t count = 0; count < 70; ++count) {
    Words a(count + 1);
    Words b(count + 1);
    std::ranges::generate(a, std::ref(random));
    std::ranges::generate(b, std::ref(random));
    const auto check = [&](auto kernel, auto plain) {
      Words expected = a;
      Words found = a;
      for (std::size_t i = 0; i < count; ++i) expected[i] = plain(a[i], b[i]);
      kernel(found.data(), b.data(), count);
      EXPECT_EQ(found, expected);
    };
    check(kernels::or_words, std::bit_or<>());

    for (std::size_t i = 0; i < count; ++i) a[i] *= below(2);
    Words expected(a.begin(), a.end() - 1);
    std::erase(expected, 0);
    const std::uint64_t after = b.back();
    const std::size_t moved = kernels::drain(a.data(), count, b.data());
    EXPECT_EQ(Words(b.data(), b.data() + moved), expected);
    EXPECT_EQ(b.back(), after);
    EXPECT_EQ(std::ranges::count(a, 0), count);
  }
}

TEST_P(Sets, BlockKernelsAgreeWithTheModel) {
  for (int round = 0; round < 200; ++round) {
    const Model ids = some_ids(200);
    EXPECT_EQ(kernels::count_members(blocks_of(ids)), ids.size());
    Model gapless;
    const Id first = std::min(*std::next(ids.begin(), below(ids.size())), ~Id{0} - 2000);
    for (Id id = first, end = first + 1 + below(1500); id < end; id += 1 + below(8)) gapless.insert(id);
    for (const bool complement : {false, true}) {
      Blocks blocks = blocks_of(ids);
      blocks.resize(kernels::mask_by_gapless(blocks, blocks_of(gapless), complement, blocks.data()));
      ASSERT_EQ(blocks, blocks_of(masked(ids, gapless, complement)));
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Targets, Sets, testing::ValuesIn(kernels::targets()),
                         [](const auto& target) { return target.param; });

}  // namespace
}  // namespace associon::storage
