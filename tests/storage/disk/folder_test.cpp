#include <gmock/gmock.h>

#include <atomic>
#include <fstream>
#include <sstream>
#include <thread>

#include "tests/storage/disk/fixture.hpp"

namespace associon::storage {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

std::map<std::string, std::string> files_in(const fs::path& folder) {
  std::map<std::string, std::string> all;
  for (const auto& entry : fs::directory_iterator(folder)) {
    std::ostringstream bytes;
    bytes << std::ifstream(entry.path(), std::ios::binary).rdbuf();
    all[entry.path().filename()] = bytes.str();
  }
  return all;
}

// The largest file that has this in its name.
fs::path file_like(const fs::path& folder, std::string_view part) {
  fs::path best;
  for (const auto& entry : fs::directory_iterator(folder)) {
    if (entry.path().filename().string().find(part) == std::string::npos) continue;
    if (best.empty() || entry.file_size() > fs::file_size(best)) best = entry.path();
  }
  return best;
}

void remove_file(const fs::path& file) { fs::remove(file); }
void cut_file(const fs::path& file) { fs::resize_file(file, fs::file_size(file) / 2); }
void scratch_file(const fs::path& file) {
  std::fstream(file, std::ios::in | std::ios::out).seekp(static_cast<std::streamoff>(fs::file_size(file) / 2))
      << "\1\2\3\4";
}

class FolderTest : public DiskTest {
 protected:
  void commit_rows(std::string_view name, int begin, int end) {
    if (store == nullptr) reopen();
    add_rows(*store, name, begin, end);
    store->commit();
  }

  void expect_refusal(const std::string& words) {
    const auto before = files_in(folder);
    for (const bool read_only : {false, true}) {
      EXPECT_THAT(error_of([&] { open(folder, {.read_only = read_only}); }), HasSubstr(words));
    }
    EXPECT_TRUE(files_in(folder) == before);
  }
};

TEST_F(FolderTest, ASecondWriterIsPointedToReadOnly) {
  commit_rows("a", 0, 5);
  EXPECT_THAT(error_of([&] { open(folder, {}); }), AllOf(HasSubstr("in use"), HasSubstr("--read-only")));
  const auto reader = open(folder, {.read_only = true});
  EXPECT_EQ(contents(*reader), contents(*store));
  add_rows(*reader, "a", 5, 6);
  EXPECT_THAT(error_of([&] { reader->commit(); }), HasSubstr("read-only"));
}

TEST_F(FolderTest, ReadingChangesNoFile) {
  commit_rows("a", 0, 5);
  store.reset();
  const auto before = files_in(folder);
  const std::size_t steps = files->steps();
  reopen();
  EXPECT_THAT(contents(*store), HasSubstr("v7919"));
  store->commit();
  store.reset();
  EXPECT_EQ(files->steps(), steps);
  EXPECT_TRUE(files_in(folder) == before);
}

TEST_F(FolderTest, ASmallChangeCostsOneSyncAndAFewPages) {
  commit_rows("a", 0, 30'000);
  commit_rows("a", 30'000, 30'001);
  const std::size_t syncs = files->syncs();
  const std::size_t bytes = files->bytes_written();
  remove_rows(*store, "a", 500, 501);
  commit_rows("a", 40'000, 40'001);
  EXPECT_EQ(files->syncs() - syncs, 1);
  EXPECT_LT(files->bytes_written() - bytes, 5000);
}

TEST_F(FolderTest, ReadersBesideAWriterSeeWholeCommitsAndKeepThem) {
  commit_rows("a", 0, 1);
  const auto early = open(folder, {.read_only = true});
  std::atomic<int> reported{1};
  constexpr int kCommits = 120;
  std::jthread writer([&] {
    for (int i = 1; i < kCommits; reported = ++i) {
      if (i % 7 == 0) make_bulky(*store, static_cast<char>(i));
      store->set_note("count", std::to_string(i + 1));
      commit_rows("a", i, i + 1);
      if (i % 20 == 0) store->disk()->compact(guard);
      if (i % 10 == 0) reopen();
    }
  });
  for (int least = 0; least < kCommits;) {
    least = reported;
    const auto reader = open(folder, {.read_only = true});
    const int count = reader->notes().contains("count") ? std::stoi(reader->notes().at("count")) : 1;
    EXPECT_GE(count, least);
    EXPECT_EQ(reader->relations().front()->whole().size(), count);
    EXPECT_THAT(reader->disk()->check(guard), IsEmpty());
  }
  EXPECT_EQ(contents(*early), "a2: 0 v0\n");
}

TEST_F(FolderTest, WhatIsNotOursIsLeftAlone) {
  EXPECT_THAT(error_of([&] { open(folder, {.read_only = true}); }), HasSubstr("there is no database"));
  EXPECT_FALSE(fs::exists(folder));
  std::ofstream(scratch / "file") << "text";
  EXPECT_THAT(error_of([&] { open(scratch / "file", {}); }), HasSubstr("it is not a folder"));
  EXPECT_THAT(error_of([&] { open(scratch / "file" / "db", {}); }), HasSubstr("cannot make the database"));
  fs::create_directory(folder);
  std::ofstream(folder / "notes.log") << "text";
  expect_refusal("not an associon database");
  std::ofstream(folder / "FORMAT") << "A4, portrait";
  expect_refusal("not an associon database");
  std::ofstream(folder / "FORMAT") << "associon database, format 2\n";
  expect_refusal("has format 2, and this release reads formats up to 1");
}

TEST_F(FolderTest, AMissingOrDamagedFileIsReportedAndNothingIsOverwritten) {
  commit_rows("a", 0, 10);
  reopen();
  commit_rows("a", 10, 20);
  commit_rows("a", 20, 30);
  const Moment killed = files->moment();
  store.reset();
  std::mt19937 random;
  for (const std::string name : {"FORMAT", "CURRENT", "MANIFEST", ".sst", ".log"}) {
    for (const auto harm : {remove_file, cut_file, scratch_file}) {
      if (name == ".sst" && harm == scratch_file) continue;  // is found when that block is read
      SCOPED_TRACE(name + (harm == remove_file ? " removed" : harm == cut_file ? " cut" : " scratched"));
      (name == ".log" ? killed : files->moment()).restore(folder, Crash::Kill, random);
      harm(file_like(folder, name));
      expect_refusal(name == "FORMAT" ? "not an associon database" : "is damaged");
    }
  }
}

TEST_F(FolderTest, ADamagedBlockIsAnErrorForReadsAndBackupsAndAFaultForCheck) {
  commit_rows("a", 0, 20'000);
  store.reset();
  scratch_file(file_like(folder, ".sst"));
  reopen();
  EXPECT_THAT(store->disk()->check(guard), testing::Contains(HasSubstr("checksum")));
  EXPECT_THAT(error_of([&] { store->disk()->backup(scratch / "copy", Guard()); }), HasSubstr("is damaged"));
  EXPECT_THAT(files_in(scratch / "copy"), IsEmpty());
}

TEST_F(FolderTest, ABackupIsAnIndependentCopyOfWhatIsCommitted) {
  reopen();
  make_bulky(*store, 'x');
  commit_rows("a", 0, 1000);
  commit_rows("b", 0, 10);
  const std::string committed = contents(*store);
  add_rows(*store, "c", 0, 1);
  Guard tripped;
  tripped.trip(Guard::Reason::Interrupt);
  EXPECT_THAT(error_of([&] { store->disk()->backup(scratch / "new" / "copy", tripped); }), HasSubstr("interrupted"));
  store->disk()->backup(scratch / "new" / "copy", Guard());
  open(folder, {.read_only = true})->disk()->backup(scratch / "by reader", Guard());
  for (const fs::path& taken : {folder, scratch / "by reader", scratch}) {
    EXPECT_THAT(error_of([&] { store->disk()->backup(taken, Guard()); }), HasSubstr("not an empty folder"));
  }
  store->commit();
  for (const fs::path& path : {scratch / "new" / "copy", scratch / "by reader"}) {
    const auto copy = open(path, {});
    EXPECT_EQ(contents(*copy), committed);
    EXPECT_THAT(copy->disk()->check(guard), IsEmpty());
  }
}

TEST_F(FolderTest, CompactDropsUnusedValuesAndKeepsNestedOnes) {
  commit_rows("gone", 0, 30'000);
  Dictionary& values = store->dictionary();
  Id nested = values.set(std::vector{values.name("v7919"), values.number(0.5)});
  for (int depth = 0; depth < 1000; ++depth) nested = values.tuple(std::vector{kOm, nested});
  store->relation({values.name("kept"), 2}).insert(std::vector{nested, values.name("v79190")});
  commit_rows("kept", 29'000, 29'100);
  remove_rows(*store, "gone", 0, 30'000);
  store->commit();
  const std::string before = contents(*store);
  store->disk()->compact(guard);
  reopen();
  EXPECT_EQ(contents(*store), before);
  EXPECT_EQ(store->disk()->pool_sizes(), (PoolSizes{103, 1, 1000, 1}));
  EXPECT_THAT(store->disk()->check(guard), IsEmpty());
  EXPECT_LT(folder_bytes(), 30'000);
}

TEST_F(FolderTest, FillingAndClearingDoesNotGrowTheFolder) {
  std::mt19937 random;
  for (const std::size_t count : {60'000, 400'000}) {
    std::vector<Id> ids(2 * count);
    for (Id& id : ids) id = random() / 2;
    Table rows(2);
    rows.insert_rows(ids);
    const RelationRecord full{{1, 2}, rows.size(), {{0, 1}}};
    for (int cycle = 0; cycle < 4; ++cycle) {
      Disk::open(folder, {.env = files->env()})->commit({{{full, nullptr, nullptr, &rows}}}, guard);
      EXPECT_GT(folder_bytes(), 4 * count);
      Disk::open(folder, {.env = files->env()})->commit({{{{full.key}}}}, guard);
      EXPECT_LT(folder_bytes(), 300'000);
    }
  }
}

TEST_F(FolderTest, ShortProcessesLeaveFewFiles) {
  for (int i = 0; i < 40; ++i) {
    commit_rows("a", i, i + 1);
    store.reset();
  }
  EXPECT_LT(files_in(folder).size(), 14);
  EXPECT_EQ(fs::file_size(file_like(folder, ".log")), 0);
  for (const auto& [name, bytes] : files_in(folder)) EXPECT_THAT(bytes, Not(HasSubstr(scratch.string()))) << name;
}

TEST_F(FolderTest, ManyBulkCommitsLeaveFewFiles) {
  for (int i = 0; i < 100; ++i) {
    reopen();
    store->relation({small_id(i), 1}).insert(std::vector<Id>{1});
    make_bulky(*store, static_cast<char>(i));
    store->commit();
  }
  store.reset();
  EXPECT_LT(files_in(folder).size(), 80);
}

TEST_F(FolderTest, AQueueDoesNotPileUpEmptyPages) {
  const auto span = [](Id first) {
    Table rows(1);
    for (Id id = first * 1000; id < (first + 1000) * 1000; id += 1000) rows.insert({&id, 1});
    return rows;
  };
  const auto disk = Disk::open(folder, {.env = files->env()});
  const RelationRecord record{{1, 1}, 1000, {{0}}};
  Table present = span(0);
  disk->commit({{{record, &present}}}, guard);
  for (Id first = 1000; first < 200'000; first += 1000) {
    const Table old = std::exchange(present, span(first));
    disk->commit({{{record, &present, &old}}}, guard);
  }
  Table found(1);
  disk->read(record.key, 0, {}, found, guard);
  EXPECT_EQ(found.rows(), present.rows());
  disk->backup(scratch / "copy", Guard());
  EXPECT_LT(fs::file_size(file_like(scratch / "copy", ".sst")), 2500);
}

}  // namespace
}  // namespace associon::storage
