#include <map>

#include "storage/support/workers.hpp"
#include "tests/storage/relation/rows.hpp"

namespace associon::storage {
namespace {

// Returns how many rows the table says came or went.
std::uint64_t change(Table& table, Model& model, RowMaker& maker) {
  const Model rows = maker.rows();
  const std::uint32_t roll = maker.below(9);
  std::uint64_t count = 0;
  model = roll < 5 ? united(std::move(model), rows) : those(std::move(model), roll == 8, rows);
  if (roll == 0) {
    for (const std::vector<Id>& row : rows) count += table.insert(row) ? 1 : 0;
  } else if (roll == 5) {
    for (const std::vector<Id>& row : rows) count += table.erase(row) ? 1 : 0;
  } else if (roll < 3) {
    std::vector<Id> twice = maker.table(rows).rows();
    const std::vector<Id> once = twice;
    twice.insert(twice.end(), once.begin(), once.end());
    count = table.insert_rows(twice);
  } else {
    Table other = maker.table(rows);
    count = roll == 3   ? table.unite(other)
            : roll == 4 ? table.absorb(std::move(other))
            : roll == 8 ? table.intersect(other)
                        : table.subtract(other);
  }
  return count;
}

void check_grouping(const Table& table, std::uint32_t position) {
  std::map<Id, std::set<Table::Entry>> expected;
  for (Table::Entry entry = 0; entry < table.entry_count(); ++entry) {
    std::set<Table::Entry>& entries = expected[table.key(entry)[position]];
    if (!table.image(entry).empty()) entries.insert(entry);
  }
  const Table& grouping = table.grouping(Bits::only(position));
  for (const auto& [value, entries] : expected) {
    std::set<Table::Entry> found;
    grouping.find(&value).for_each([&](Table::Entry entry) { found.insert(entry); });
    ASSERT_EQ(found, entries);
  }
}

void follow_model(std::uint64_t seed, std::uint32_t most, int steps) {
  SCOPED_TRACE(seed);
  const auto width = static_cast<std::uint32_t>(1 + seed % 4);
  RowMaker maker(seed, width, most);
  Table table(width, maker.below(width));
  Model model;
  for (int step = 0; step < steps; ++step) {
    const std::size_t before = model.size();
    const std::uint64_t count = change(table, model, maker);
    ASSERT_EQ(count, std::max(before, model.size()) - std::min(before, model.size()));
    ASSERT_TRUE(model_of(table) == model);
    for (int probe = 0; probe < 20; ++probe) {
      const std::vector<Id> row = maker.row();
      ASSERT_EQ(table.contains(row), model.contains(row));
    }
    if (width > 2) check_grouping(table, maker.below(width - 1));
  }
  for (std::uint32_t column = 0; column < width; ++column) EXPECT_TRUE(model_of(table.copy(column)) == model);
}

TEST(Table, FollowsItsModel) {
  for (std::uint64_t seed = 0; seed < 48; ++seed) follow_model(seed, seed < 32 ? 12 : 200, 40);
}

TEST(Table, FollowsItsModelInBulkOnSeveralThreads) {
  for (const unsigned threads : {1, 3}) {
    Workers(threads).run([&] {
      for (std::uint64_t seed = 0; seed < 4; ++seed) follow_model(seed + 4 * threads, 12'000, 10);
    });
  }
}

TEST(Table, KeepsFewDeadEntries) {
  Table table(2);
  for (Id key = 0; key < 50'000; ++key) {
    table.insert(std::array{key, key});
    if (key >= 10) table.erase(std::array{key - 10, key - 10});
  }
  EXPECT_EQ(model_of(table).size(), 10);
  EXPECT_LT(table.entry_count(), 5'000);
}

}  // namespace
}  // namespace associon::storage
