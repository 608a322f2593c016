#include <gmock/gmock.h>

#include "storage/disk/fixed_ids.hpp"
#include "storage/support/error.hpp"
#include "storage/value/text.hpp"
#include "tests/storage/disk/fixture.hpp"

namespace associon::storage {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

// The same seed gives the same value in any dictionary.
Id seeded_value(Dictionary& values, std::uint32_t seed) {
  const std::uint32_t rest = seed / 5;
  switch (seed % 5) {
    case 0:
      return values.integer(static_cast<int>(rest) - 20);
    case 1:
      return values.name("n" + std::to_string(rest));
    case 2:
      return values.number(rest + 0.5);
    case 3:
      return values.tuple(std::vector{seeded_value(values, rest), kOm, seeded_value(values, rest / 3)});
    default:
      return values.set(std::vector{seeded_value(values, rest), seeded_value(values, rest / 2)});
  }
}

void change_at_random(Store& store, std::mt19937 random) {
  Relation& relation = store.relation({store.dictionary().name("r" + std::to_string(random() % 4)), 2});
  if (random() % 15 == 0) return relation.clear();
  if (random() % 15 == 0) return store.keep_order(relation, {1, 0});
  if (random() % 15 == 0) return store.set_note("note", std::to_string(random()));
  for (unsigned count = random() % 20 == 0 ? 1500 : random() % 8; count > 0; --count) {
    const std::vector row{seeded_value(store.dictionary(), random() % 300),
                          seeded_value(store.dictionary(), random() % (random() % 2 == 0 ? 8 : 3000))};
    if (!relation.insert(row)) relation.erase(row);
  }
}

std::set<std::string> image_at(Store& store, std::uint32_t seed) {
  std::set<std::string> found;
  const Id key = seeded_value(store.dictionary(), seed % 300);
  store.relation({store.dictionary().name("r" + std::to_string(seed % 4)), 2})
      .for_each(Bits::only(0), {&key, 1}, [&](Row row) { found.insert(value_text(store.dictionary(), row[1])); });
  return found;
}

class Snapshots : public DiskTest {
 protected:
  std::unique_ptr<Store> reader() { return std::make_unique<Store>(store->disk()->readers()(), guard); }
  void commit_rows(std::string_view name, int begin, int end) {
    add_rows(*store, name, begin, end);
    store->commit();
  }
};

TEST_F(Snapshots, WriterAndReaderAgreeWithAModelWhateverValuesEachMakesOnTheSide) {
  Store model(nullptr, guard);
  reopen();
  std::unique_ptr<Store> follower = reader();
  std::mt19937 random(5);
  int caught_up = 0;
  for (int step = 0; step < 300 && !HasFailure(); ++step) {
    SCOPED_TRACE(step);
    for (Store* side : {store.get(), follower.get()}) seeded_value(side->dictionary(), random() % 3000);
    const std::mt19937 dice(random());
    change_at_random(*store, dice);
    if (random() % 8 == 0) {
      store->rollback();
      continue;
    }
    change_at_random(model, dice);
    store->commit();
    if (random() % 3 == 0) continue;
    if (follower->catch_up() == Store::Caught::Nothing) {
      follower = reader();
    } else {
      ++caught_up;
    }
    for (const std::uint32_t seed : {dice.default_seed + step % 7U, static_cast<std::uint_fast32_t>(random())}) {
      EXPECT_EQ(image_at(*follower, seed), image_at(model, seed));
      EXPECT_EQ(image_at(*store, seed), image_at(model, seed));
    }
    if (step % 30 != 0) continue;
    EXPECT_TRUE(contents(*follower) == contents(model));
    EXPECT_THAT(follower->disk()->check(guard), IsEmpty());
    follower.reset();
    reopen();
    follower = reader();
  }
  EXPECT_GT(caught_up, 100);
  follower.reset();
  reopen();
  EXPECT_TRUE(contents(*store) == contents(model));
}

TEST_F(Snapshots, OnlyValuesThatRowsUseAreStored) {
  reopen();
  Dictionary& values = store->dictionary();
  const Id late = values.name("late");
  values.tuple(std::vector{values.name("asked for"), values.number(0.5)});
  store->relation({values.name("r"), 1}).insert(std::vector{values.tuple(std::vector{values.name("part")})});
  store->commit();
  EXPECT_EQ(store->disk()->pool_sizes(), (PoolSizes{2, 0, 1, 0}));
  EXPECT_EQ(store->unsaved_values(), 4);
  store->relation({values.name("r"), 1}).insert(std::vector{late});
  files->fail_next();
  EXPECT_THAT(error_of([&] { store->commit(); }), HasSubstr("the disk is full"));
  EXPECT_EQ(store->unsaved_values(), 4);
  store->commit();
  reopen();
  EXPECT_EQ(store->disk()->pool_sizes(), (PoolSizes{3, 0, 1, 0}));
  EXPECT_EQ(contents(*store), "r1: late <part>\n");
}

TEST_F(Snapshots, FixedIdsStayAsTheyAreAlsoAfterValuesWereLeftOut) {
  reopen();
  commit_rows("old", 0, 2000);
  reopen();
  store->dictionary().name("unused");
  commit_rows("a", 2000, 2001);
  const auto early = reader();
  const std::string before = contents(*reader());
  const Id shown = store->dictionary().name("a");
  store->set_note(kFixedIdsNote, "");
  store->commit();
  EXPECT_EQ(early->catch_up(), Store::Caught::Nothing);
  EXPECT_TRUE(contents(*early) == before);
  const Id later = store->dictionary().name("unused too");
  commit_rows("b", 0, 1);
  const auto late = reader();
  EXPECT_TRUE(contents(*late) == contents(*store));
  EXPECT_EQ(late->dictionary().find_name("a"), shown);
  EXPECT_EQ(late->dictionary().find_name("unused too"), later);
  EXPECT_THAT(late->disk()->check(guard), IsEmpty());
}

TEST_F(Snapshots, AReaderKeepsItsCommitThroughClearingCompactionAndTheWritersEnd) {
  reopen();
  commit_rows("a", 0, 20'000);
  const std::string before = contents(*store);
  reopen();
  std::unique_ptr<Store> early = reader();  // before the files are opened for writing
  store->relation({store->dictionary().name("a"), 2}).clear();
  commit_rows("b", 0, 1);
  store->disk()->compact(guard);
  store.reset();
  EXPECT_TRUE(contents(*early) == before);
  EXPECT_EQ(early->catch_up(), Store::Caught::Nothing);
  EXPECT_THAT(error_of([&] { reopen(); }), HasSubstr("in use"));
  early.reset();
  reopen();
  store->disk()->compact(guard);
  EXPECT_LT(folder_bytes(), 20'000);
}

TEST_F(Snapshots, ReadersShareWhatTheyReadWholeUntilItChanges) {
  reopen();
  commit_rows("a", 0, 2000);
  commit_rows("b", 0, 2000);
  const auto first = reader();
  const auto second = reader();
  const std::string before = contents(*store);
  const auto rows_of = [](Store& holder, std::string_view name) {
    Relation& relation = holder.relation({holder.dictionary().name(name), 2});
    relation.whole();
    return &relation.table(0);
  };
  ASSERT_TRUE(contents(*first) == before && contents(*second) == before);
  EXPECT_EQ(rows_of(*first, "a"), rows_of(*second, "a"));
  const Id name = first->dictionary().name("v" + std::to_string(1999 * 7919));
  EXPECT_EQ(first->dictionary().text(name).data(), second->dictionary().text(name).data());

  remove_rows(*store, "a", 0, 1);
  commit_rows("a", 2000, 2001);
  second->dictionary().name("its own");
  ASSERT_EQ(second->catch_up(), Store::Caught::Rows);
  const auto third = reader();
  EXPECT_TRUE(contents(*first) == before);
  EXPECT_TRUE(contents(*second) == contents(*store) && contents(*third) == contents(*store));
  EXPECT_EQ(rows_of(*first, "b"), rows_of(*second, "b"));
  EXPECT_EQ(rows_of(*first, "b"), rows_of(*third, "b"));
}

TEST_F(Snapshots, AFailedCommitCostsOnlyTheReadersThatAreBehind) {
  reopen();
  commit_rows("a", 0, 1);
  const auto behind = reader();
  commit_rows("a", 1, 2);
  const auto latest = reader();
  const std::string committed = contents(*store);
  files->fail_next();
  EXPECT_THAT(error_of([&] { commit_rows("a", 2, 3); }), HasSubstr("the disk is full"));
  EXPECT_EQ(contents(*latest), committed);
  EXPECT_THAT(error_of([&] { contents(*behind); }), HasSubstr("refresh the reader"));
  EXPECT_EQ(behind->catch_up(), Store::Caught::Rows);
  EXPECT_EQ(contents(*behind), committed);
}

TEST_F(Snapshots, AStoreInMemorySharesWhatIsCommitted) {
  store = std::make_unique<Store>(nullptr, guard);
  commit_rows("a", 0, 50);
  const std::string committed = contents(*store);
  remove_rows(*store, "a", 0, 5);
  add_rows(*store, "b", 0, 200'000);
  store->set_note("note", "new");
  store->attach(Disk::open(folder, {.in_memory = true}));
  EXPECT_EQ(contents(*reader()), committed);
  store->commit();
  EXPECT_THAT(reader()->disk()->check(guard), IsEmpty());
  store->relation({store->dictionary().name("b"), 2}).clear();
  store->commit();
  EXPECT_EQ(contents(*reader()), contents(*store));
  EXPECT_FALSE(std::filesystem::exists(folder));
}

}  // namespace
}  // namespace associon::storage
