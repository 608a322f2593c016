// Which strategy a recursion gets, and that each gives what plain rounds give.
#include "matcher/recursion/strategy.hpp"

#include "matcher/boxes/planned.hpp"
#include "matcher/delta/kept_boxes.hpp"
#include "matcher/tuning.hpp"
#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

using matcher::Strategy;
using matcher::tuning;
using testing::HasSubstr;

class StrategyTest : public DatabaseTest {
 protected:
  ~StrategyTest() override { tuning = {}; }

  // What it prints, after whether the strategy was taken.
  std::string outcome(Strategy strategy, const std::string& program, Options options = {.threads = 2}) {
    open(std::move(options));
    const char* file = program.starts_with(".decl") ? "p.dl" : "p.assoc";
    write(file, program);
    const std::uint64_t before = matcher::times_taken(strategy);
    const std::string printed = said(db().run_file(path(file)));
    return (matcher::times_taken(strategy) > before ? "taken " : "not taken ") + printed;
  }
};

const std::string kChain = "?i in range(0, 300) => (e, ?i, ?i + 1). rule (e, ?a, ?b) => (p, ?a, ?b). ";
const std::string kLinear = kChain + "rule (p, ?a, ?b) and (e, ?b, ?c) => (p, ?a, ?c). print #p.";
const std::string kDoubled = kChain + "rule (p, ?a, ?b) and (p, ?b, ?c) => (p, ?a, ?c). print #p.";
const std::string kTracks =
    "?i in range(0, 4000) => (p, ?i, 0). (p, ?i, ?t) and ?t < 40 => (p, (?i * 7) mod 4000, ?t + 1). print #p.";

TEST_F(StrategyTest, ReachabilityIsChosenAndCanBeRuledOut) {
  for (const std::string& program : {kLinear, kDoubled}) {
    tuning = {};
    EXPECT_EQ(outcome(Strategy::Reachability, program), "taken 45150\n");
    tuning.rows_before_reachability = 1'000'000;
    EXPECT_EQ(outcome(Strategy::Reachability, program), "not taken 45150\n");
  }
}

TEST_F(StrategyTest, PartitioningIsChosenAndMayBeAbandonedAtAnyTime) {
  EXPECT_EQ(outcome(Strategy::Partitioned, kTracks), "taken 164000\n");
  EXPECT_EQ(outcome(Strategy::Partitioned, kTracks, {.threads = 1}), "not taken 164000\n");
  tuning.shards_slowdown = 0;
  tuning.shards_grace = tuning.shards_time_slice = std::chrono::microseconds(1);
  EXPECT_EQ(outcome(Strategy::Partitioned, kTracks), "taken 164000\n");
}

TEST_F(StrategyTest, AnEquivalenceIsMadeByUnionFind) {
  EXPECT_EQ(
      outcome(Strategy::UnionFind, ".decl p(a: number, b: number) eqrel p(i, i + 1) :- i = range(0, 9). .printsize p"),
      "taken p\t100\n");
}

TEST_F(StrategyTest, BestFirstTakesLinearWorkForEveryKind) {
  for (const std::string label : {"?a", "-?a / 4", "text(100000 + ?a)", "<0, text(100000 + ?a)>", "{?a}"}) {
    const double before = matcher::work_on_this_thread();
    EXPECT_EQ(outcome(Strategy::BestFirst,
                      "?i in range(0, 4000) => (e, ?i, ?i + 1) and (e, ?i + 1, ?i). rule (e, ?a, ?) => (p, ?a, least " +
                          label + "). rule (p, ?a, ?c) and (e, ?a, ?b) => (p, ?b, least ?c). print #{?c : (p, ?, ?c)}.",
                      {.threads = 1}),
              "taken 1\n");
    EXPECT_LT(matcher::work_on_this_thread() - before, 4000 * 4000.0) << label;
  }
}

TEST_F(StrategyTest, BestFirstNeedsAMonotoneRecursion) {
  const auto routes = [&](const std::string& step, const std::string& subsumption) {
    return outcome(Strategy::BestFirst,
                   ".decl p(n: number, via: number, d: number) .printsize p p(0, 0, 0). p(n + 1, " + step +
                       ") :- p(n, _, d), n < 9. p(n, _, d) <= p(n, _, e) :- " + subsumption + ".");
  };
  EXPECT_EQ(routes("n, d + 2", "e < d"), "taken p\t10\n");
  EXPECT_EQ(routes("n, d + 2", "e <= d"), "not taken p\t10\n");
  EXPECT_EQ(routes("n, 9 - d", "e < d"), "not taken p\t10\n");
}

TEST_F(StrategyTest, AppendingToANameKeepsTheOrderOfRounds) {
  // "ab" comes first and is beaten by "a", yet "abz" is better than "az".
  EXPECT_EQ(run(R"((s, 0, "ab"). (s, 2, "a"). (e, 2, 0, ""). (e, 0, 1, "z").
                   rule (s, ?n, ?v) => (p, ?n, least ?v).
                   rule (p, ?a, ?v) and (e, ?a, ?b, ?w) => (p, ?b, least ?v + ?w). ?- (p, 1, ?v).
                   non (s, 0, ?). ?- (p, 1, ?v). (s, 0, "ab"). ?- (p, 1, ?v).)"),
            "abz\naz\nabz\n");
}

TEST_F(StrategyTest, ALimitOnRoundsCountsThoseThatAStrategySkips) {
  EXPECT_EQ(outcome(Strategy::Reachability, kLinear, {.max_rounds = 300}), "taken 45150\n");
  EXPECT_THAT(outcome(Strategy::Reachability, kLinear, {.max_rounds = 299}), HasSubstr("after 299 rounds"));
  EXPECT_EQ(outcome(Strategy::Reachability, kDoubled, {.max_rounds = 10}), "taken 45150\n");
  EXPECT_THAT(outcome(Strategy::Reachability, kDoubled, {.max_rounds = 9}), HasSubstr("after 9 rounds"));
  EXPECT_EQ(outcome(Strategy::Partitioned, kTracks, {.threads = 2, .max_rounds = 40}), "taken 164000\n");
  const std::string star =
      "?i in range(1, 3000) => (e, 0, ?i, ?i). (p, 0, 0). (p, ?a, ?d) and (e, ?a, ?b, ?w) => (p, ?b, least ?d + ?w). ";
  EXPECT_EQ(outcome(Strategy::BestFirst, star + "print #p.", {.max_rounds = 2}), "taken 3000\n");
  EXPECT_THAT(outcome(Strategy::BestFirst, star + "(p, ?a, ?d) => (p, ?a, least ?d - 1).", {.max_rounds = 50}),
              HasSubstr("after 50 rounds"));
}

TEST_F(StrategyTest, BoxesAreKeptForALongJoinOverASmallSpace) {
  const auto keeps_boxes = [&](const std::string& definition, int side) {
    open({.threads = 1});
    const std::uint64_t before = matcher::times_boxes_were_kept();
    EXPECT_EQ(run("?a in range(0, " + std::to_string(side) + ") and ?k in range(1, 7) => (e, ?a, (?a + ?k) mod " +
                  std::to_string(side) + "). " + definition + " => (o, x0, x1)."),
              "");
    for (int i = 0; i < 200; ++i) EXPECT_EQ(run("non (e, 0, 1). let $n = #o. (e, 0, 1). let $n = #o."), "");
    return matcher::times_boxes_were_kept() > before;
  };
  const std::string join =
      "(e, x0, x1) and (e, x1, x2) and (e, x2, x3) and (e, x3, x0) and (e, x0, x2) and (e, x1, x3) and (e, x1, x0) and "
      "(e, x2, x1) and x0 != x3";
  EXPECT_TRUE(keeps_boxes("trigger " + join, 8));
  EXPECT_EQ(run("print #o."), "40\n");
  EXPECT_FALSE(keeps_boxes("trigger " + join, 5000));
  EXPECT_TRUE(keeps_boxes("\n.set boxes dense\nrule " + join, 8));
  EXPECT_EQ(run("print #o."), "40\n");
}

TEST_F(StrategyTest, AnAgendaLooksAtNoBoxWhileItsStateIsOff) {
  const auto work_at = [&](int size) {
    open({.threads = 1});
    const double before = matcher::work_on_this_thread();
    EXPECT_EQ(run("?i in range(0, " + std::to_string(size) + R"() => (job, ?i). (count, 0).
        trigger (state, idle) and (job, y0) and (count, y1) => non (state, idle) and non (job, y0) and (state, busy) and
          non (count, y1) and (count, y1 + 1).
        trigger (state, busy) => non (state, busy) and (state, idle).
        (state, idle). ?- (count, ?n).)"),
              std::to_string(size) + "\n");
    return matcher::work_on_this_thread() - before;
  };
  EXPECT_LT(work_at(4000), 16 * work_at(500));
}

}  // namespace
}  // namespace associon
