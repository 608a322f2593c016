#include <algorithm>

#include "storage/relation/relation.hpp"
#include "storage/relation/table_builder.hpp"
#include "storage/support/workers.hpp"
#include "tests/storage/relation/rows.hpp"

// Making tables in bulk.
namespace associon::storage {
namespace {

TEST(Records, SortAsTheStandardLibraryDoes) {
  std::mt19937 random(1);
  for (const Id mask : {0x3U, 0x8000'00FFU, 0xFFFF'FFFFU}) {
    Records records(70'000, 2);
    std::vector<std::uint64_t> expected;
    expected.reserve(records.count());
    for (std::size_t i = 0; i < records.count(); ++i) {
      expected.push_back(make_block(records[i][0] = random() & mask, records[i][1] = random() & mask));
    }
    std::sort(expected.begin(), expected.end());
    Workers(2).run([&] { records.sort(2, Guard()); });
    for (std::size_t i = 0; i < records.count(); ++i) ASSERT_EQ(make_block(records[i][0], records[i][1]), expected[i]);
  }
}

void expect_same_rows(const Table& table, const Table& expected) {
  ASSERT_EQ(table.size(), expected.size());
  EXPECT_EQ(table.live_entries(), expected.live_entries());
  EXPECT_EQ(table.copy().subtract(expected), expected.size());
}

std::vector<Id> random_rows(std::mt19937& random, std::size_t count, std::span<const Id> ranges) {
  std::vector<Id> rows(count * ranges.size());
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = random() % ranges[i % ranges.size()];
  return rows;
}

TEST(TableBuilder, GivesWhatInsertingGives) {
  std::mt19937 random(1);
  const Guard guard;
  // One image, a few large ones, many small ones, and wider rows. A long first batch is in order, and is inserted.
  for (const std::vector<Id>& ranges : {std::vector<Id>{1U << 30}, {2, 1U << 19}, {1U << 17, 1U << 31}, {90, 90, 90}}) {
    for (const std::size_t ordered : {0, 150'000}) {
      const auto width = static_cast<std::uint32_t>(ranges.size());
      TableBuilder builder(width, guard);
      Table expected(width);
      Workers(3).run([&] {
        for (const std::size_t count : {ordered, std::size_t{100'000}, std::size_t{7}, std::size_t{200'000}}) {
          std::vector<Id> rows = random_rows(random, count, ranges);
          for (std::size_t i = 0; count == ordered && i < count; ++i)
            rows[i * width] = static_cast<Id>(i * ranges[0] / count);
          builder.add(rows);
          expected.insert_rows(rows);
        }
        expect_same_rows(builder.take(), expected);
      });
    }
  }
}

TEST(Relation, MakesEachTableAndGroupingOnceForAllReaders) {
  std::mt19937 random(1);
  Table rows(3);
  rows.insert_rows(random_rows(random, 30'000, std::vector<Id>{40, 1000, 1000}));
  Relation relation(3);
  relation.replace(rows.copy());
  std::vector<const Table*> groupings(12);
  Workers(3).run([&] {
    side_by_side(groupings.size(), [&](std::size_t task) {
      EXPECT_NEAR(relation.distinct(Bits::only(0)), 40, 4);
      groupings[task] = &relation.table(1 + task / 6).grouping(Bits::only(0));
      EXPECT_EQ(groupings[task]->live_entries(), 40);
    });
  });
  for (std::size_t task = 0; task < groupings.size(); ++task) EXPECT_EQ(groupings[task], groupings[task / 6 * 6]);
  expect_same_rows(relation.table(1).copy(2), rows);
}

}  // namespace
}  // namespace associon::storage
