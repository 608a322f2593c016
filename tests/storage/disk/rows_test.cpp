#include <gmock/gmock.h>

#include <algorithm>
#include <numeric>
#include <random>

#include "storage/disk/page.hpp"
#include "storage/disk/pool.hpp"
#include "storage/support/workers.hpp"
#include "tests/storage/disk/fixture.hpp"

namespace associon::storage {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using namespace std::string_literals;

bool same_rows(const Table& a, const Table& b) { return a.size() == b.size() && a.copy().subtract(b) == a.size(); }

struct Shape {
  std::vector<std::uint32_t> spans;  // how many values each column takes
  std::size_t rows = 0;              // that a large change draws
};

// Random commits beside a table that holds what the disk should.
class RandomCommits : public DiskTest, public testing::WithParamInterface<Shape> {
 protected:
  std::uint32_t width() const { return static_cast<std::uint32_t>(GetParam().spans.size()); }

  Table draw(std::size_t count) {
    std::vector<Id> rows;
    for (std::size_t i = 0; i < count; ++i) {
      for (const std::uint32_t span : GetParam().spans) rows.push_back(random_() % span - std::min(span / 4, 1U << 20));
    }
    Table table(width(), random_() % width());
    table.insert_rows(rows);
    return table;
  }

  void commit_a_change(bool reorder) {
    const std::size_t count = reorder || random_() % 3 == 0 ? GetParam().rows : 1 + random_() % 100;
    Table added = draw(count);
    added.subtract(model_);
    Table removed(width(), random_() % width());
    const std::vector<Id> rows = model_.rows();
    // Neighbouring rows, so that whole pages are emptied.
    const std::size_t first = random_() % (model_.size() + 1);
    removed.insert_rows(Row(rows).subspan(first * width(), std::min(count, model_.size() - first) * width()));
    model_.subtract(removed);
    model_.unite(added);
    record_.size = model_.size();
    RelationCommit change{record_, &added, &removed, random_() % 2 == 0 ? &model_ : nullptr};
    if (reorder) {
      record_.orders.push_back(record_.orders.front());
      std::shuffle(record_.orders.back().begin(), record_.orders.back().end(), random_);
      change = {record_, nullptr, nullptr, &model_};
    }
    disk_->commit({{change}}, guard);
  }

  void expect_order_agrees(std::size_t number) {
    const Order& order = record_.orders[number];
    Table whole(width(), order.back());
    disk_->read(record_.key, number, {}, whole, guard);
    ASSERT_TRUE(same_rows(whole, model_));
    if (width() == 1) return;
    const std::vector<Id> rows = model_.rows();
    const std::vector<Id> chosen = random_() % 4 == 0 ? draw(1).rows() : std::vector(rows.end() - width(), rows.end());
    std::vector<Id> prefix(1 + random_() % (width() - 1));
    for (std::size_t i = 0; i < prefix.size(); ++i) prefix[i] = chosen[order[i]];
    Table expected(width());
    for (const Id* row = rows.data(); row != rows.data() + rows.size(); row += width()) {
      std::size_t agreeing = 0;
      while (agreeing < prefix.size() && row[order[agreeing]] == prefix[agreeing]) ++agreeing;
      if (agreeing == prefix.size()) expected.insert({row, width()});
    }
    Table found(width(), order.back());
    disk_->read(record_.key, number, prefix, found, guard);
    ASSERT_TRUE(same_rows(found, expected));
  }

  std::mt19937 random_{width()};
  Table model_{width()};
  RelationRecord record_{{1, width()}, 0, {Order(width())}};
  std::unique_ptr<Disk> disk_;
};

TEST_P(RandomCommits, EveryOrderReadsAsTheModel) {
  std::iota(record_.orders[0].begin(), record_.orders[0].end(), 0);
  Workers(3).run([&] {
    for (int step = 0; step < 12 && !HasFailure(); ++step) {
      if (step % 5 == 0) {
        disk_.reset();
        disk_ = Disk::open(folder, options());
      }
      commit_a_change(step == 0 || step == 6);
      if (step == 9) disk_->compact(guard);
      expect_order_agrees(step % record_.orders.size());
    }
    EXPECT_THAT(disk_->check(guard), IsEmpty());
  });
}

INSTANTIATE_TEST_SUITE_P(Shapes, RandomCommits,
                         testing::Values(Shape{{1U << 31}, 20'000}, Shape{{30'000}, 100'000},
                                         Shape{{3, 100'000}, 70'000}, Shape{{300, 300}, 70'000},
                                         Shape{{1U << 31, 1U << 31}, 20'000}, Shape{{5, 1U << 20, 40}, 30'000},
                                         Shape{{4, 4, 4, 4, 4, 500}, 20'000},
                                         Shape{std::vector<std::uint32_t>(kMaxArity, 1U << 31), 60}));

// The example of docs/format.md.
const std::string kPage = "\x1B\x0D\x4D\x05\x55\x08\x00\x01\x00\x03\x00\x00\x05\x16\x02"s;

TEST(Format, APageHasTheDocumentedBytes) {
  disk::Writes writes;
  disk::PageWriter writer(7, 2, disk::page_bytes(2), writes);
  writer.add(std::vector<Id>{3, 3}.data(), std::vector{block_of(19)});
  writer.add(std::vector<Id>{3, 3}.data(), std::vector{make_block(1, 0x300), make_block(2, ~0U), block_of(162)});
  writer.close();
  writes.sorted().at(0)->for_each([](std::string_view key, disk::Segment::Value page) {
    EXPECT_EQ(key, "t\0\0\0\0\0\0\0\7\0\0\0\3\0\0\0\3\0\0\0\5"s);
    EXPECT_EQ(page, kPage);
  });
}

TEST(Format, EntriesHaveTheDocumentedHash) { EXPECT_EQ(disk::entry_hash("a"), 0xAF63DC4CU ^ 0x8601EC8CU); }

TEST(Format, AMalformedPageIsAnError) {
  const std::vector<std::string> pages = {kPage.substr(0, 1),
                                          kPage.substr(0, 10),
                                          "\x01\x01\x01\x00\x00"s,                       // an empty image
                                          "\x01\x01\x01\x05\x00\x01\x00\x00\x00\x00"s,   // an empty block
                                          "\x01\x01\x01\x05\x00\xD0\xFF\xFF\xFF\xFF"s,   // a base beyond all ids
                                          "\x80\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x01\x01"s};  // a key beyond all ids
  for (const std::string& page : pages) {
    const auto decode = [&] {
      for (disk::PageReader reader(page, 2); reader.next();) reader.blocks();
    };
    EXPECT_THAT(error_of(decode), HasSubstr("the database is damaged")) << testing::PrintToString(page);
  }
}

TEST_F(DiskTest, EntriesWithOneHashAreToldApart) {
  std::map<Id, std::string> seen;
  std::string second;
  for (int i = 0; seen.try_emplace(disk::entry_hash(second = std::to_string(i * 2654435761U)), second).second;) ++i;
  const std::string first = seen[disk::entry_hash(second)];
  reopen();
  add_rows(*store, first, 0, 1);
  store->commit();
  EXPECT_EQ(store->disk()->find_entry(Pool::Names, second), std::nullopt);
  add_rows(*store, second, 0, 1);
  store->commit();
  for (const std::string& name : {first, second}) {
    EXPECT_EQ(store->disk()->read_entry(Pool::Names, store->disk()->find_entry(Pool::Names, name).value_or(0)), name);
  }
  EXPECT_THAT(store->disk()->check(guard), IsEmpty());
}

TEST_F(DiskTest, ALookupOrChangeInOneColumnReadsOnlyItsPageAndCompactionKeepsAll) {
  constexpr Id kStep = 1009;
  Table rows(1);
  for (Id id = 0; id < 300'000 * kStep; id += kStep) rows.insert({&id, 1});
  reopen();
  store->relation({1, 1}).absorb(rows.copy());
  store->commit();
  reopen();
  Relation& relation = store->relation({1, 1});
  for (Id id = 150'000 * kStep - 40; id < 150'000 * kStep + 40; ++id)
    EXPECT_EQ(relation.contains({&id, 1}), id % kStep == 0);
  for (const Id id : {Id{0}, Id{5}, 299'999 * kStep, ~Id{0}, store->dictionary().name("new")}) {
    Table one(1);
    one.insert({&id, 1});
    rows.erase({&id, 1}) ? relation.erase(one) : (rows.insert({&id, 1}), relation.insert(one));
    EXPECT_EQ(relation.contains({&id, 1}), rows.contains({&id, 1}));
  }
  store->commit();
  EXPECT_LT(relation.table().size(), 10);
  store->disk()->compact(guard);
  reopen();
  EXPECT_EQ(store->relation({1, 1}).whole().rows(), rows.rows());
  EXPECT_THAT(store->disk()->check(guard), IsEmpty());
}

TEST_F(DiskTest, ARelationThatCouldNotBeReadBackIsNotStored) {
  reopen();
  store->relation({1, kMaxArity + 1}).insert(std::vector<Id>(kMaxArity + 1));
  EXPECT_THAT(error_of([&] { store->commit(); }), HasSubstr("more than 1000 components"));
}

TEST_F(DiskTest, AChangeThatDoesNotFitIsRefusedAndAWrongSizeIsFound) {
  const auto disk = Disk::open(folder, options());
  Table rows(1);
  rows.insert(std::vector<Id>{4});
  const RelationRecord record{{1, 1}, 2, {{0}}};
  disk->commit({{{record, nullptr, nullptr, &rows}}}, guard);
  EXPECT_THAT(error_of([&] { disk->commit({{{record, &rows}}}, guard); }), HasSubstr("does not fit"));
  rows.insert(std::vector<Id>{kFirstName});
  disk->commit({{{{{2, 1}, 2, {{0}}}, nullptr, nullptr, &rows}}}, guard);
  EXPECT_THAT(disk->check(guard), ElementsAre(HasSubstr("has 1 associons and should have 2"),
                                              HasSubstr("a value that the dictionary lacks")));
}

}  // namespace
}  // namespace associon::storage
