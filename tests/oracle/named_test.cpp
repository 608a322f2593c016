#include <gtest/gtest.h>

#include "tests/oracle/trial.hpp"

// Cases that the engine has got wrong, under every layout.
namespace oracle {
namespace {

void expect_everywhere(const Script& script) {
  EXPECT_EQ(expect_agreement(script, {Setting::numbered(0), Setting::numbered(1), Setting::numbered(2)}, Size::Large),
            1);
}

TEST(Named, AConditionOnEarlierUnknownsDoesNotFilterALaterAxis) {
  expect_everywhere({"(r, 0); (t, 1, 0, 2); (f, 0, 0); (e, 0, 2, 0); (e, 2, 0, 1).",
                     "?- non (p, x0, x8, x7) and (r, x2) and (x3, x4, x6, ?) and x7 <= x3 and (t, x0, x7, x8).",
                     "?- #range(0, x7) != 2 and x2 <= 2 and (e, x1, x2, x8) and (f, x7, x6)."});
}

// The second rule has p read whole, after the row that the first derives was checked against a part of it.
TEST(Named, RowsDerivedAgainAreNotAddedTwiceToAPartlyReadRelation) {
  expect_everywhere(
      {"x0 in range(0, 200) and x1 in range(0, 3) and x2 = x0 * 9 + x1 * 3 => (e, x2, x2 + 1) and (e, x2 + 1, x2 + 2).",
       "rule base: (e, x0, x1) => (p, x0, x1).", "rule step: (p, x0, x1) and (e, x1, x2) and x0 != x2 => (p, x0, x2).",
       kRestart, "(e, 0, 2).", "?- x0 = #p; ?- (p, x0, x1)."});
}

TEST(Named, AGeneratorCoversALengthThatOnlyItsOwnRuleHasNamed) {
  expect_everywhere({"rule r: x1 in t{x0} and ((a, x0) or (t, x0, x0, x0)) => (p, x0, x1).", "(t, 1, 2, 3); (a, 1).",
                     "?- (p, x0, x1)."});
}

TEST(Named, DiskOrdersAreChosenForABodyUnderAQuantifier) {
  expect_everywhere({"x0 in range(0, 20) => (e, x0, x0).", "(t, 2, 2, 1); (t, 3, 1, 1); (e, 0, 2, 3).",
                     "rule r: <x5, x3> in e{0} and ((exists x6 in t{x5} | x3 >= x6) or (a, <x3, x3>)) => (s, x5, x3).",
                     kRestart, "(a, <3, 3>).", "?- (s, x0, x1)."});
}

TEST(Named, AFailureCountsAfterAnAxisOfWhichOneValueIsEnough) {
  const Script script = {"(t, 2, 0); (u, 2, 0).",
                         "(t, x0, x3) and x3 <= x0 and x1 in t{x0} and x5 = 1 div x1 => (r, 1).",
                         "(t, x0, x3) and (u, x0, x3) and x1 in t{x0} and x5 = 1 div x1 => (r, 1)."};
  EXPECT_DOUBLE_EQ(expect_agreement(script, {Setting::numbered(1)}), 1.0 / 3);
}

TEST(Named, APatternGoesThroughANameWithSeveralLengthsInAnAggregate) {
  expect_everywhere({"(a, 3); (p, 3, 1); (p, 3, 0, 4); (p, 3, <5, 4>); (q, 2).",
                     "?- (a, x0) and x1 = count{<x2, 4> in p{x0} and (q, ?)}."});
}

}  // namespace
}  // namespace oracle
