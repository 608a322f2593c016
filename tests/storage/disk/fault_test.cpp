#include <gmock/gmock.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>

#include "storage/relation/collector.hpp"
#include "storage/support/error.hpp"
#include "tests/storage/disk/fixture.hpp"

namespace associon::storage {
namespace {

using testing::HasSubstr;
using testing::IsEmpty;

enum class Then : std::uint8_t { Commit, CommitAndReopen, Compact };

struct Act {
  void (*change)(Store&);
  Then then = Then::Commit;
};

// Every way of committing, each after each other that matters.
const std::vector<Act> kScenario = {
    {[](Store& store) { add_rows(store, "a", 0, 20); }},
    {[](Store& store) {
      store.keep_order(store.relation({store.dictionary().name("a"), 2}), {1, 0});
      const Id row[] = {store.dictionary().number(2.5)};
      store.relation({store.dictionary().name("a"), 1, Part::Derived}).insert(row);
      store.set_note("rule", "first");
    }},
    {[](Store& store) {
      make_bulky(store, 'x');
      add_rows(store, "a", 20, 40);
      Table many(1);
      for (Id id = 0; id < 4096; ++id) many.insert({&id, 1});
      store.relation({store.dictionary().name("many"), 1}).insert(many);
    }},
    {[](Store& store) { remove_rows(store, "a", 5, 25); }, Then::CommitAndReopen},
    {[](Store& store) {
      make_bulky(store, 'y');
      store.relation({store.dictionary().name("many"), 1}).clear();
      store.set_note("rule", "second");
    }},
    {[](Store& store) {
       store.set_note("bulk", std::nullopt);
       Table spilled(1);  // by the compaction
       for (Id id = 0; id < 4096; ++id) spilled.insert({&id, 1});
       store.relation({store.dictionary().name("spilled"), 1}).insert(spilled);
     },
     Then::CommitAndReopen},
    {[](Store&) {}, Then::Compact},
    {[](Store& store) { add_rows(store, "b", 0, 3); }},
    {[](Store& store) {
      Collector rows(2, store.spill(), store.guard());
      for (Id i = 0; i < 80; ++i) rows.add(std::array{i * 7919 % 1000, store.dictionary().name(std::to_string(i))});
      rows.take().add_to(store.relation({store.dictionary().name("a"), 2}));
    }},
};

// The parameter is the room of the memory budget, if that is forced.
class FaultSweep : public DiskTest, public testing::WithParamInterface<std::uint64_t> {
 protected:
  ~FaultSweep() override { forced_room = 0; }
  FaultSweep() {
    forced_room = GetParam();
    Store model(nullptr, guard);
    states_.push_back(contents(model));
    for (const Act& act : kScenario) {
      act.change(model);
      states_.push_back(contents(model));
    }
  }

  // The whole sweep, or a part that is spread over it.
  static std::size_t stride(std::size_t in_short_run) {
    return std::getenv("ASSOCION_KILLS") != nullptr ? 1 : in_short_run + (GetParam() != 0 ? 42 : 0);
  }

  // Goes on from the last reported commit, and closes the database.
  void run_scenario() {
    while (reported_ < kScenario.size()) {
      if (store == nullptr) reopen();
      const Act& act = kScenario[reported_];
      act.change(*store);
      act.then == Then::Compact ? store->disk()->compact(guard) : store->commit();
      ++reported_;
      if (act.then != Then::Commit) store.reset();
    }
    store.reset();
  }

  // The database has the reported commits and perhaps the one under way, is sound, and takes another.
  void expect_survival(const Moment& moment, Crash crash, std::size_t reported, bool one_under_way) {
    const std::filesystem::path path = scratch / "crashed";
    moment.restore(path, crash, random_);
    const FaultyFiles others(path);
    std::unique_ptr<Store> survivor;
    ASSERT_EQ(error_of([&] { survivor = open(path, {.env = others.env()}); }), "no error");
    for (const auto& file : std::filesystem::directory_iterator(path))
      EXPECT_THAT(file.path().filename().string(), testing::Not(testing::StartsWith("spill")));
    const std::string found = contents(*survivor);
    const std::size_t latest = std::min(kScenario.size(), reported + (one_under_way ? 1 : 0));
    EXPECT_TRUE(found == states_[reported] || found == states_[latest]) << "after " << reported << " commits";
    survivor->set_note("later", "yes");
    survivor->commit();
    EXPECT_THAT(survivor->disk()->check(guard), IsEmpty());
  }

  // Returns whether the last commit is in doubt.
  bool expect_failure_undone(const Error& error) {
    EXPECT_EQ(error.fault, Fault::Database);
    EXPECT_THAT(error.what(), HasSubstr("the disk is full"));
    if (store == nullptr) return false;
    store->rollback();
    if (std::string_view(error.what()).find("kept whole or not at all") != std::string_view::npos) {
      EXPECT_THAT(error_of([&] { store->disk()->read_entry(Pool::Names, 0); }),
                  HasSubstr("closed after a failed write"));
      store.reset();
      return true;
    }
    EXPECT_TRUE(contents(*store) == states_[reported_]);
    return false;
  }

  void run_with_failures(std::size_t first, std::size_t end) {
    SCOPED_TRACE(testing::Message() << "failing from step " << first);
    std::filesystem::remove_all(folder);
    files = std::make_unique<FaultyFiles>(folder);
    files->fail(first, end);
    reported_ = 0;
    try {
      run_scenario();
    } catch (const Error& error) {
      const bool in_doubt = expect_failure_undone(error);
      expect_survival(files->moment(), Crash::Kill, reported_, in_doubt);
      expect_survival(files->moment(), Crash::PowerCut, reported_, in_doubt);
      files->fail(0, 0);
      ASSERT_EQ(error_of([&] { run_scenario(); }), "no error");
    }
    expect_survival(files->moment(), Crash::PowerCut, reported_, false);
  }

  std::size_t count_steps() {
    run_scenario();
    return files->steps();
  }

  std::vector<std::string> states_;  // by the number of commits
  std::atomic<std::size_t> reported_{0};
  std::mt19937 random_{7};
};

TEST_P(FaultSweep, ACrashAtAnyStepKeepsReportedCommitsAndNoPartOfOthers) {
  const std::uint64_t spilled = blocks_spilled();
  std::vector<std::pair<Moment, std::size_t>> moments;
  files->watch([&](Moment moment) { moments.emplace_back(std::move(moment), reported_); });
  run_scenario();
  moments.emplace_back(files->moment(), reported_);
  ASSERT_GT(moments.size(), 100);
  EXPECT_EQ(blocks_spilled() > spilled, GetParam() != 0);
  // The kinds that are drawn at random are tried several times.
  constexpr std::array kCrashes{Crash::Kill,      Crash::PowerCut,  Crash::Torn,      Crash::Torn,
                                Crash::Scattered, Crash::Scattered, Crash::Scattered, Crash::Scattered,
                                Crash::Scattered, Crash::Scattered};
  for (std::size_t i = 0; i < kCrashes.size() * moments.size() && !HasFailure(); i += stride(11)) {
    SCOPED_TRACE(testing::Message() << "step " << i / kCrashes.size() << ", crash " << i % kCrashes.size());
    const auto& [moment, reported] = moments[i / kCrashes.size()];
    expect_survival(moment, kCrashes[i % kCrashes.size()], reported, true);
  }
}

TEST_P(FaultSweep, ACommitThatAKilledWriterDidNotSyncIsDurableOnceItIsSeen) {
  reopen();
  std::vector<Moment> moments;
  files->watch([&](Moment moment) { moments.push_back(std::move(moment)); });
  kScenario.front().change(*store);
  store->commit();
  files->watch({});
  store.reset();
  const auto unsynced_log = [](const auto& file) {
    return file.first.ends_with(".log") && file.second.written > file.second.synced;
  };
  const auto killed =
      std::ranges::find_if(moments, [&](const Moment& at) { return std::ranges::any_of(at.names, unsynced_log); });
  ASSERT_NE(killed, moments.end());
  killed->restore(folder, Crash::Kill, random_);
  files = std::make_unique<FaultyFiles>(folder);
  reopen();
  EXPECT_EQ(contents(*store), states_[1]);
  Moment later = files->moment();
  std::erase_if(later.synced_names, [](const auto& file) { return file.first.ends_with(".log"); });
  expect_survival(later, Crash::PowerCut, 1, false);
}

TEST_P(FaultSweep, OneFailedStepLosesNothingAndWorkGoesOn) {
  for (std::size_t step = 0, steps = count_steps(); step < steps && !HasFailure(); step += stride(19)) {
    run_with_failures(step, step + 1);
  }
}

TEST_P(FaultSweep, ADiskThatStaysFullLosesNothingAndWorkGoesOnOnceThereIsRoom) {
  for (std::size_t step = 0, steps = count_steps(); step < steps && !HasFailure(); step += stride(19)) {
    run_with_failures(step, SIZE_MAX);
  }
}

INSTANTIATE_TEST_SUITE_P(InMemory, FaultSweep, testing::Values(0));
INSTANTIATE_TEST_SUITE_P(Spilling, FaultSweep, testing::Values(2048));

}  // namespace
}  // namespace associon::storage
