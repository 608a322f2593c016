#include <gmock/gmock.h>

#include <fstream>

#include "storage/support/error.hpp"
#include "storage/support/workers.hpp"
#include "tests/storage/disk/fixture.hpp"

namespace associon::storage {
namespace {

// A database whose large relation lies in several table files, under later files that change some of its pages.
class DamageSweep : public DiskTest {
 protected:
  static constexpr Id kRows = 36'000;
  static constexpr RelationKey kLarge{1, 2};

  DamageSweep() {
    std::mt19937 random;
    for (Id key = 0; key < kRows; ++key) rows_.insert(std::vector<Id>{key, static_cast<Id>(random() / 2)});
    reopen();
    store->relation(kLarge).absorb(rows_.copy());
    Workers(3).run([&] { store->commit(); });
    make_bulky(*store, 'x');
    add_rows(*store, "named", 0, 1500);
    store->commit();
    for (const Id key : {Id{0}, kRows / 2, kRows}) {
      rows_.insert(std::vector<Id>{key, 7});
      store->relation(kLarge).insert(std::vector<Id>{key, 7});
    }
    store->commit();
    names_ = names_in(*store);
    store.reset();
  }

  static std::set<std::string> names_in(Store& reader) {
    std::set<std::string> names;
    reader.relation({reader.dictionary().name("named"), 2}).whole().for_each_row([&](Row row) {
      names.emplace(reader.dictionary().text(row[1]));
    });
    return names;
  }

  void expect_whole(Store& reader) const {
    const Table& found = reader.relation(kLarge).whole();
    EXPECT_EQ(found.size(), rows_.size());
    EXPECT_EQ(found.copy().subtract(rows_), rows_.size());
    EXPECT_TRUE(names_in(reader) == names_);
    EXPECT_EQ(reader.notes().size(), 1);
  }

  // Returns how many kinds of read failed.
  int expect_failure_or_all(const std::filesystem::path& path) {
    int failures = 0;
    const FaultyFiles unsynced(path);
    const auto with_store = [&](const std::function<void(Store&)>& read) {
      try {
        read(*open(path, {.env = unsynced.env()}));
      } catch (const Error& error) {
        EXPECT_EQ(error.fault, Fault::Database);
        ++failures;
      }
    };
    with_store([&](Store& reader) { expect_whole(reader); });
    with_store([&](Store& reader) {
      for (Id key = 0; key <= kRows; key += 150) {
        Table found(2);
        reader.disk()->read(kLarge, 0, {&key, 1}, found, guard);
        EXPECT_EQ(found.size(), rows_.find(&key).size()) << key;
      }
    });
    with_store([&](Store& reader) {
      reader.disk()->backup(scratch / "copy", guard);
      expect_whole(*open(scratch / "copy", {.read_only = true}));
    });
    std::filesystem::remove_all(scratch / "copy");
    with_store([&](Store& writer) { writer.disk()->compact(guard); });
    with_store([&](Store& reader) { expect_whole(reader); });
    return failures;
  }

  Table rows_{2};
  std::set<std::string> names_;
};

TEST_F(DamageSweep, WithAByteChangedInAnyBlockEachReadFailsOrIsWhole) {
  // Blocks of data have several KB, and the small ones that describe them are at the end of a file.
  constexpr std::uintmax_t kTail = 1200;
  const std::uintmax_t small_step = std::getenv("ASSOCION_KILLS") != nullptr ? 7 : 199;
  const std::filesystem::path harmed = scratch / "harmed";
  int tables = 0;
  int noticed = 0;
  for (const auto& file : std::filesystem::directory_iterator(folder)) {
    tables += file.path().extension() == ".sst" ? 1 : 0;
    const std::uintmax_t size = file.file_size();
    for (std::uintmax_t at = 3; at < size && !HasFailure(); at += at + kTail + 4000 < size ? 4000 : small_step) {
      SCOPED_TRACE(testing::Message() << file.path().filename() << " at " << at);
      std::filesystem::remove_all(harmed);
      std::filesystem::copy(folder, harmed);
      std::fstream bytes(harmed / file.path().filename(), std::ios::in | std::ios::out | std::ios::binary);
      const int byte = bytes.seekg(static_cast<std::streamoff>(at)).get();
      bytes.seekp(static_cast<std::streamoff>(at)).put(static_cast<char>(byte ^ 0x55)).flush();
      noticed += expect_failure_or_all(harmed) > 0 ? 1 : 0;
    }
  }
  EXPECT_GE(tables, 4);
  EXPECT_GT(noticed, 50);
}

TEST_F(DiskTest, AReadThatMissesTheCataloguesCountIsAnError) {
  const auto disk = Disk::open(folder, options());
  Table rows(1);
  rows.insert(std::vector<Id>{4});
  disk->commit({{{{{1, 1}, 2, {{0}}}, nullptr, nullptr, &rows}}}, guard);
  const auto short_by_one = testing::HasSubstr("has 1 associons and should have 2");
  EXPECT_THAT(error_of([&] { disk->read({1, 1}, 0, {}, rows, guard); }), short_by_one);
  EXPECT_THAT(error_of([&] { disk->backup(scratch / "copy", guard); }), short_by_one);
  EXPECT_THAT(error_of([&] { disk->compact(guard); }), short_by_one);
}

TEST_F(DiskTest, ALargeCommitNeedsNoHardLinks) {
  files->refuse_links();
  reopen();
  make_bulky(*store, 'x');
  add_rows(*store, "a", 0, 100);
  store->commit();
  const std::string before = contents(*store);
  std::mt19937 random;
  files->moment().restore(scratch / "crashed", Crash::PowerCut, random);
  EXPECT_EQ(contents(*open(scratch / "crashed", {.read_only = true})), before);
  EXPECT_FALSE(std::filesystem::exists(folder / "incoming-0"));
}

}  // namespace
}  // namespace associon::storage
