#include "storage/table/row_tree.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace associon::storage {
namespace {

// Rows of a group, an ordered value, a reach and a count, beside a map of them.
TEST(RowTree, AgreesWithAMapUnderRandomChanges) {
  Dictionary dictionary;
  std::vector<Id> values;
  for (int n = -40; n < 40; ++n) {
    values.insert(values.end(), {dictionary.integer(n), dictionary.number(n + 0.5), dictionary.integer(n * (1LL << 40)),
                                 dictionary.name(std::to_string(n))});
  }
  using Key = std::array<Id, 3>;
  const auto before = [&](const Key& a, const Key& b) {
    return a[0] != b[0] ? a[0] < b[0] : a[1] != b[1] ? dictionary.compare(a[1], b[1]) < 0 : a[2] < b[2];
  };
  std::map<Key, Id, decltype(before)> model(before);
  RowTree tree(dictionary, {.width = 4, .ordered = 1, .counted = true, .reach = 2});
  std::mt19937 random(1);
  const auto random_key = [&] { return Key{Id(random() % 3), values[random() % values.size()], Id(random() % 500)}; };
  for (int round = 0; round < 60; ++round) {
    const bool erases = round % 3 == 2 || round > 50;
    Records rows(std::min<std::size_t>(random() % (round % 4 == 0 ? 2000 : 100), erases ? model.size() : SIZE_MAX), 4);
    for (std::size_t i = 0; i < rows.count(); ++i) {
      auto entry =
          erases ? model.lower_bound(round > 50 ? Key{1} : random_key()) : model.try_emplace(random_key()).first;
      if (entry == model.end()) entry = model.begin();
      *std::ranges::copy(entry->first, rows[i]).out = 1;
      if ((entry->second += erases ? -1 : 1) == 0) model.erase(entry);
    }
    erases ? tree.erase(rows) : tree.insert(std::move(rows), Guard());

    const Id far = 490 + random() % 10;
    const auto reaches = [&](Id value) { return value >= far; };
    auto expected = model.begin();
    std::size_t reaching = tree.leaf_count();
    for (std::size_t leaf = 0; leaf < tree.leaf_count(); ++leaf) {
      ASSERT_EQ(tree.previous_reaching(leaf, reaches), reaching);
      for (Row rest = tree.leaf(leaf); !rest.empty(); rest = rest.subspan(4), ++expected) {
        ASSERT_TRUE(expected != model.end() && std::ranges::equal(expected->first, rest.first(3)));
        ASSERT_EQ(expected->second, rest[3]);
        if (reaches(rest[2])) reaching = leaf;
      }
      ASSERT_EQ(tree.next_reaching(leaf, reaches) == leaf, reaching == leaf);
    }
    ASSERT_TRUE(expected == model.end());

    const Key wanted{random_key()[0], random_key()[1], 0};
    const auto place = tree.partition_point([&](const Id* row) { return before({row[0], row[1], 0}, wanted); });
    const auto first = model.lower_bound(wanted);
    ASSERT_EQ(place.leaf == tree.leaf_count(), first == model.end());
    ASSERT_TRUE(first == model.end() ||
                std::ranges::equal(first->first, tree.leaf(place.leaf).subspan(place.row * 4, 3)));
  }
}

}  // namespace
}  // namespace associon::storage
