#include <gtest/gtest.h>

#include <algorithm>
#include <map>

#include "tests/oracle/dice.hpp"
#include "tests/oracle/trial.hpp"

// What the scheduler claims about the work that it does, as `.stats` counts it, and the choices that a seed may make.
namespace oracle {
namespace {

struct Work {
  int rounds = 0;
  int routings = 0;
  int created = 0;
  int removed = 0;
};

class Rounds : public testing::Test {
 protected:
  // The work of the sentence, by statement.
  std::map<std::string, Work> run(const std::string& sentence) {
    EXPECT_EQ(engine_.enter(sentence).error, std::nullopt);
    const Outcome stats = engine_.enter(".stats");
    std::map<std::string, Work> all;
    for (const Row& row : stats.answers.at(0)) {
      const auto count = [&](std::size_t column) { return static_cast<int>(row[column]->number); };
      all[row[0]->name] = {count(1), count(2), count(3), count(4)};
    }
    return all;
  }
  Work run_one(const std::string& statement) { return run(statement + ".").at(statement); }

 private:
  Engine engine_{{}, false};
};

constexpr int kNodes = 3000;
constexpr const char* kChain = "x0 in range(0, 3000) => (node, x0) and (next, x0, x0 + 1).";

TEST_F(Rounds, UpkeepIsCreditedToTheRule) {
  run(kChain);
  run("rule (next, x0, x1) => (back, x1, x0).");
  const auto total = [&](const std::string& sentence, int Work::*figure) {
    int sum = 0;
    for (const auto& [text, work] : run(sentence)) sum += text.find("back") != std::string::npos ? work.*figure : 0;
    return sum;
  };
  EXPECT_EQ(total("(next, a, b).", &Work::created), 1);
  EXPECT_EQ(total("non (next, a, b).", &Work::removed), 1);
}

TEST_F(Rounds, AnXTakesOneRoundAndAYOneForEachValue) {
  run(kChain);
  EXPECT_EQ(run_one("(node, x0) => (all, x0)").rounds, 1);
  EXPECT_EQ(run_one("(node, x0) => (all, x0)").rounds, 0);
  EXPECT_EQ(run_one("(node, y0) => (each, y0)").rounds, kNodes);
  EXPECT_EQ(run_one("(node, y0) and non (one, ?) => (one, y0)").rounds, 1);
}

TEST_F(Rounds, ARoundRoutesOnlyWhatChanged) {
  run(kChain);
  run("(at, 0); (seen, 0).");
  for (const char* statement : {
           "(at, x0) and (next, x0, x1) => non (at, x0) and (at, x1)",
           "(node, y0) and (node, y1) and non (to, y0, ?) and non (to, ?, y1) => (to, y0, y1)",
           "(seen, y0) and (next, y0, y1) and non (seen, y1) => (seen, y1) and (tree, y0, y1)",
       }) {
    const Work work = run_one(statement);
    EXPECT_EQ(work.rounds, kNodes) << statement;
    EXPECT_LE(work.routings, 2 * (work.created + work.removed)) << statement;
  }
}

TEST_F(Rounds, AClosureWakesOnlyTheMembersThatAChangeTouches) {
  const std::string idle = "(other, x0) and (next, x0, x1) => non (other, x0) and (at, x1)";
  const std::string busy = "(at, x0) and (next, x0, x1) => non (at, x0) and (at, x1)";
  const std::string last = "(at, 3000) => (other, -1)";
  run(kChain);
  auto work = run("(at, 0); closure { " + join({idle, busy, last}, "; ") + " }.");
  EXPECT_EQ(work.at(busy).rounds, kNodes);
  EXPECT_EQ(work.at(idle).rounds, 0);
  EXPECT_LE(work.at(idle).routings, 1);
}

TEST_F(Rounds, AChangeWakesOnlyTheRulesAndTriggersThatReadIt) {
  run(kChain);
  run("rule (next, x0, x1) and (next, x1, x2) => (skip, x0, x2); rule (node, x0) => (copy, x0).");
  run("trigger (node, x0) => (log, x0); rule (node, -1) => non ().");
  const auto work = run("(next, 3000, 3001).");
  for (const auto& [statement, done] : work) {
    EXPECT_EQ(statement.find("node"), std::string::npos) << statement;
    EXPECT_LE(done.routings, 2) << statement;
  }
  EXPECT_TRUE(std::ranges::any_of(work, [](const auto& entry) { return entry.second.routings > 0; }));
}

// Whether `kept` is what step 2 of a round may leave of `all`, from this column on.
bool is_legal(const std::vector<Row>& kept, const std::vector<Row>& all, const std::string& kinds, std::size_t column) {
  if (column == kinds.size()) return kept == all;
  std::map<Value, std::pair<std::vector<Row>, std::vector<Row>>> by_value;
  for (const Row& row : kept) by_value[row[column]].first.push_back(row);
  if (kinds[column] == 'y' && by_value.size() != 1) return false;
  for (const Row& row : all) {
    if (kinds[column] == 'x' || by_value.contains(row[column])) by_value[row[column]].second.push_back(row);
  }
  return std::ranges::all_of(by_value, [&](const auto& entry) {
    return is_legal(entry.second.first, entry.second.second, kinds, column + 1);
  });
}

std::string with_kinds(std::string text, const std::string& kinds) {
  for (std::size_t at = 0; (at = text.find('x', at)) != std::string::npos; ++at) text[at] = kinds[text[at + 1] - '0'];
  return text;
}

TEST(Seed, MakesALegalChoiceInQueriesAndRounds) {
  const std::string facts =
      "x0 in range(0, 7) and x1 in range(0, 7) and (x0 * 3 + x1) mod 4 != 1 => (e, x0, x1) and (a, x1).";
  const Texts lefts = {"(e, x0, x1) and (e, x1, x2)",
                       "(a, x0) and (a, x1) and (a, x2) and non (e, x0, x2) and x0 != x1",
                       "((e, x0, x1) and (a, x2) or (e, x2, x1) and x0 = 9)"};
  for_each_seed(48, [&](std::uint64_t seed) {
    const std::string& left = lefts[seed % lefts.size()];
    const std::string kinds = Texts{"xxx", "xxy", "xyx", "xyy", "yxx", "yxy", "yyx", "yyy"}[seed % 8];
    Engine engine({.seed = seed}, false);
    engine.enter(facts);
    const Outcome outcome = engine.enter(
        join({"?- ", left, "; ",
              with_kinds(join({"?- ", left, "; ", left, " and non (done) => (done) and (kept, x0, x1, x2)"}), kinds),
              "; ?- (kept, x0, x1, x2)."}));
    ASSERT_EQ(outcome.error, std::nullopt);
    EXPECT_TRUE(is_legal(outcome.answers[1], outcome.answers[0], kinds, 0)) << seed;
    EXPECT_TRUE(is_legal(outcome.answers[2], outcome.answers[0], kinds, 0)) << seed;
  });
}

TEST(Seed, CanChooseEveryValue) {
  std::set<std::vector<Row>> chosen;
  for (std::uint64_t seed = 0; seed < 100; ++seed) {
    chosen.insert(Engine({.seed = seed}, false).enter("(a, 1); (a, 2); (a, b); (a, <1>); ?- (a, y0).").answers.at(0));
  }
  EXPECT_EQ(chosen.size(), 4);
}

}  // namespace
}  // namespace oracle
