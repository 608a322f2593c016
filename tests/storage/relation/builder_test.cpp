#include <algorithm>

#include "storage/relation/relation.hpp"
#include "storage/support/workers.hpp"
#include "storage/table/table_builder.hpp"
#include "storage/table/table_filler.hpp"
#include "tests/storage/relation/rows.hpp"

// Making tables in bulk.
namespace associon::storage {
namespace {

// The last column numbers the records, which shows that equal ones keep their order.
void expect_sorted_stably(std::size_t count, const std::vector<Id>& masks, bool second_ascends) {
  std::mt19937 random(1);
  const auto columns = static_cast<std::uint32_t>(masks.size());
  Records records(count, columns + 1);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::uint32_t column = 0; column < columns; ++column)
      records[i][column] = column == 1 && second_ascends ? i / 3 : 77 + (random() & masks[column]);
    records[i][columns] = i;
  }
  const std::vector<Id> original(records[0], records[count]);
  Workers(2).run([&] { records.sort(columns, Guard()); });
  for (std::size_t i = 0; i < count; ++i) {
    ASSERT_TRUE(std::equal(records[i], records[i + 1], &original.at(std::size_t{records[i][columns]} * (columns + 1))));
    ASSERT_TRUE(i == 0 || std::lexicographical_compare(records[i - 1], records[i], records[i], records[i + 1]));
  }
}

TEST(Records, SortStably) {
  for (const std::size_t count : {30, 600, 20'000, 70'000}) {
    for (const Id mask : {0U, 0x3U, 0xF'FFFFU, 0x8000'00FFU, 0xFFFF'FFFFU}) {
      expect_sorted_stably(count, {mask}, false);
      expect_sorted_stably(count, {mask, mask}, true);
      expect_sorted_stably(count, {0xFF, mask, 0x7}, false);
    }
    expect_sorted_stably(count, {1, 1, 0xFFF, 1, 1}, false);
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

void insert_each(Table& table, Row rows) {
  for (; !rows.empty(); rows = rows.subspan(table.width())) table.insert(rows.first(table.width()));
}

TEST(TableBuilder, GivesWhatInsertingGives) {
  std::mt19937 random(1);
  const Guard guard;
  // One image, a few large ones, many small ones, and wider rows with no, some and many duplicate keys.
  for (const std::vector<Id>& ranges : {std::vector<Id>{1U << 30},
                                        {2, 1U << 19},
                                        {1U << 17, 1U << 31},
                                        {90, 90, 90},
                                        {999, 999, 999, 999, 999},
                                        {40, 40, 40, 40, 40},
                                        {2, 3, 4, 5, 6, 999}}) {
    for (const std::size_t ordered : {0, 550'000}) {
      const auto width = static_cast<std::uint32_t>(ranges.size());
      const std::uint32_t set_column = ordered > 0 ? width - 1 : width / 3;
      TableBuilder builder(width, set_column, TableBuilder::kLittleRoom, guard);
      Table expected(width, set_column);
      Workers(3).run([&] {
        for (const std::size_t count : {ordered, std::size_t{100'000}, std::size_t{7}, std::size_t{200'000}}) {
          std::vector<Id> rows = random_rows(random, count, ranges);
          for (std::size_t i = 0; count == ordered && i < count; ++i)
            rows[i * width] = static_cast<Id>(i * ranges[0] / count);
          builder.add(rows);
          insert_each(expected, rows);
        }
        expect_same_rows(builder.take(), expected);
      });
    }
  }
}

TEST(Table, MergesDuplicatesUnderDirectAndHashedKeys) {
  std::mt19937 random(1);
  for (const std::size_t count : {3, 900, 600'000}) {
    for (const std::size_t keys : {count / 3, count * 5, std::size_t{1} << 31}) {
      const std::vector<Id> rows = random_rows(random, count, std::vector<Id>{static_cast<Id>(keys), 4});
      Table table(2);
      Table expected(2);
      insert_each(expected, rows);
      Workers(3).run([&] {
        table.append_rows(rows);
        table.merge_duplicates();
      });
      expect_same_rows(table, expected);
      EXPECT_EQ(expected.copy().intersect(table), 0);
    }
  }
}

TEST(Table, GroupsTheLiveEntriesOfALargeTable) {
  std::mt19937 random(1);
  Table table(3);
  Workers(2).run([&] {
    for (const std::size_t count : {300'000, 50, 200'000}) {
      const std::vector<Id> rows = random_rows(random, count, std::vector<Id>{5000, 5000, 2});
      table.insert_rows(rows);
      for (std::size_t i = 0; i < count; i += 7) table.erase(Row(rows).subspan(3 * i, 3));
      Table expected(2);
      for (Table::Entry entry = 0; entry < table.entry_count(); ++entry) {
        if (!table.image(entry).empty()) expected.insert(std::array{table.key(entry)[1], entry});
      }
      expect_same_rows(table.grouping(Bits::only(1)), expected);
    }
  });
}

TEST(TableFiller, LeavesDuplicatesOnlyWhileTheyAreFew) {
  constexpr Id kKeys = 100'000;
  TableFiller filler{Table(3)};
  Table expected(3);
  const auto add = [&](Id key, Id member) {
    const std::array row{key * 7919, key, member};
    filler.add(row.data(), std::array{block_of(member)});
    expected.insert(row);
  };
  for (Id key = 0; key < kKeys; ++key) add(key, 1);
  EXPECT_TRUE(filler.may_have_duplicates());
  for (Id i = 0; i < 4 * kKeys; ++i) {
    add(i % 2, i % 1000);
    ASSERT_LT(filler.raw().entry_count(), kKeys * 3 / 2);
  }
  EXPECT_FALSE(filler.may_have_duplicates());
  for (Id key = 0; key < 5 * kKeys; ++key) add(key, 2);
  add(kKeys, 3);
  EXPECT_TRUE(filler.may_have_duplicates());
  expect_same_rows(filler.merged(), expected);
}

TEST(IdSet, AbsorbsALongSetOnSeveralWorkers) {
  std::mt19937 random(1);
  std::array<IdSet, 3> sets;
  for (int i = 0; i < 200'000; ++i) {
    const Id id = random() % 20'000'000;
    sets[i % 3 == 0 ? 0 : 1].insert(id);
    sets[2].insert(id);
  }
  const std::size_t before = sets[0].size();
  Workers(3).run([&] { EXPECT_EQ(sets[0].absorb(sets[1]), sets[2].size() - before); });
  EXPECT_TRUE(sets[1].empty());
  EXPECT_EQ(sets[0].size(), sets[2].size());
  EXPECT_EQ(sets[0].unite(sets[2]), 0);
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
