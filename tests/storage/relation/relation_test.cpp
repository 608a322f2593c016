#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <numeric>

#include "storage/store.hpp"
#include "tests/storage/relation/rows.hpp"

namespace associon::storage {
namespace {

// One relation of a store beside its model, which has a copy of the rows for each open savepoint.
class Walk {
 public:
  Walk(std::uint64_t seed, std::uint32_t most, std::filesystem::path folder)
      : width_(static_cast<std::uint32_t>(1 + seed % 4)), maker_(seed, width_, most), folder_(std::move(folder)) {
    open();
    for (int i = 0; i < 4; ++i) rows_.merge(maker_.rows());
    relation().absorb(maker_.table(rows_));
    commit();
  }

  void run(int steps) {
    for (int step = 0; step < steps && !testing::Test::HasFailure(); ++step) {
      maker_.below(3) == 0 ? control() : change();
      ASSERT_EQ(relation().size(), rows_.size());
      search();
      check_journal();
    }
    EXPECT_TRUE(model_of(relation().whole()) == rows_);
  }

 private:
  Relation& relation() { return store_->relation({store_->dictionary().name("r"), width_}); }

  void open() {
    store_.reset();
    store_ = std::make_unique<Store>(folder_.empty() ? nullptr : Disk::open(folder_, {}), guard_);
  }

  void commit() {
    store_->commit();
    saved_ = {rows_};
  }

  void control() {
    const std::uint32_t roll = maker_.below(8);
    if (roll < 2) {
      store_->savepoint();
      saved_.push_back(rows_);
    } else if (roll < 5) {
      roll == 2 ? store_->release() : store_->rollback();
      if (roll != 2) rows_ = saved_.back();
      if (saved_.size() > 1) saved_.pop_back();
    } else {
      Order order(width_);
      std::iota(order.begin(), order.end(), 0);
      std::rotate(order.begin(), order.begin() + maker_.below(width_), order.end());
      if (roll == 5) store_->keep_order(relation(), order);
      commit();
      if (!folder_.empty()) open();
    }
  }

  void change() {
    const Model rows = maker_.rows();
    const Model before = rows_;
    const Changes changes(relation());
    Table table = maker_.table(rows);
    const std::uint32_t roll = maker_.below(16);
    rows_ = roll < 7 ? united(rows_, rows) : roll < 13 ? those(rows_, false, rows) : roll < 15 ? rows : Model();
    if (roll < 4) {
      relation().insert(table);
      EXPECT_TRUE(model_of(table) == those(rows, false, before));
    } else if (roll < 7) {
      relation().absorb(std::move(table));
    } else if (roll < 13) {
      relation().erase(table);
      EXPECT_TRUE(model_of(table) == those(rows, true, before));
    } else if (roll == 13) {
      relation().replace(std::move(table));
    } else if (roll == 14) {
      relation().refill([&] { relation().insert(table); });
    } else {
      relation().clear();
    }
    const std::vector<Id> row = maker_.row();
    EXPECT_EQ(relation().insert(row), !rows_.contains(row));
    EXPECT_TRUE(relation().erase(row));
    rows_.erase(row);
    check_changes(changes, before);
  }

  void check_changes(const Changes& changes, const Model& before) const {
    EXPECT_TRUE(model_of(changes.added()) == those(rows_, false, before));
    EXPECT_TRUE(model_of(changes.removed()) == those(before, false, rows_));
  }

  void check_journal() {
    bool changed = false;
    store_->for_each_change([&](const Changes& changes) {
      changed = true;
      check_changes(changes, saved_.front());
    });
    EXPECT_EQ(changed, rows_ != saved_.front());
  }

  // By some columns, after asking for a table that the next changes have to keep up.
  void search() {
    relation().table(maker_.below(width_));
    const std::vector<Id> wanted = maker_.row();
    Bits columns;
    std::vector<Id> values;
    Model expected = rows_;
    for (std::uint32_t column = 0; column < width_; ++column) {
      if (maker_.below(3) == 0) continue;
      columns.add(column);
      values.push_back(wanted[column]);
      std::erase_if(expected, [&](const std::vector<Id>& row) { return row[column] != wanted[column]; });
    }
    Model found;
    relation().for_each(columns, values, [&](Row row) { EXPECT_TRUE(found.emplace(row.begin(), row.end()).second); });
    EXPECT_TRUE(found == expected);
    EXPECT_EQ(relation().contains(wanted), rows_.contains(wanted));
  }

  std::uint32_t width_;
  RowMaker maker_;
  std::filesystem::path folder_;
  Guard guard_;
  std::unique_ptr<Store> store_;
  Model rows_;
  std::vector<Model> saved_;  // the first is what was committed
};

TEST(Store, FollowsItsModelThroughSavepoints) {
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    Walk(seed, 40, {}).run(80);
  }
}

TEST(Store, FollowsItsModelWhilePartlyRead) {
  std::string scratch = std::filesystem::temp_directory_path() / "associon-relation-XXXXXX";
  ASSERT_NE(mkdtemp(scratch.data()), nullptr);
  for (std::uint64_t seed = 0; seed < 4; ++seed) {
    SCOPED_TRACE(seed);
    Walk(seed, 3000, std::filesystem::path(scratch) / std::to_string(seed)).run(30);
  }
  std::filesystem::remove_all(scratch);
}

TEST(Store, RollsBackNotes) {
  const Guard guard;
  Store store(nullptr, guard);
  store.set_note("kept", "1");
  store.commit();
  store.set_note("new", "2");
  store.savepoint();
  store.set_note("kept", std::nullopt);
  store.set_note("new", "3");
  store.rollback();
  EXPECT_EQ(store.notes(), (Notes{{"kept", "1"}, {"new", "2"}}));
  store.rollback();
  EXPECT_EQ(store.notes(), (Notes{{"kept", "1"}}));
}

}  // namespace
}  // namespace associon::storage
