#include <gtest/gtest.h>

#include "tests/oracle/trial.hpp"

// Cases that the engine has got wrong, under every layout.
namespace oracle {
namespace {

void expect_everywhere(const Script& script) {
  EXPECT_GT(expect_agreement(script, {Setting::numbered(0), Setting::numbered(1), Setting::numbered(2)}), 0);
}

TEST(Named, AConditionOnEarlierUnknownsDoesNotFilterALaterAxis) {
  expect_everywhere({"(r, 0); (t, 1, 0, 2); (f, 0, 0); (e, 0, 2, 0); (e, 2, 0, 1).",
                     "?- non (p, x0, x8, x7) and (r, x2) and (x3, x4, x6, ?) and x7 <= x3 and (t, x0, x7, x8).",
                     "?- #range(0, x7) != 2 and x2 <= 2 and (e, x1, x2, x8) and (f, x7, x6)."});
}

// The change is large enough to have the target read whole, after its rows were checked against a part of it.
TEST(Named, RowsDerivedAgainAreNotAddedTwiceToAPartlyReadRelation) {
  expect_everywhere({"x0 in range(0, 40) and x1 in range(0, 40) => (e, x0 * 40 + x1, 0).",
                     "rule copy: (e, x0, x1) or (f, x0, x1) => (p, x0, x1).", kRestart,
                     "x0 in range(0, 5) => (f, x0, 0).", "x0 in range(5, 200) => (f, x0, 0).",
                     "?- (p, x0, x1); ?- x0 = #p."});
}

TEST(Named, APatternGoesThroughANameWithSeveralLengthsInAnAggregate) {
  expect_everywhere({"(a, 3); (p, 3, 1); (p, 3, 0, 4); (p, 3, <5, 4>); (q, 2).",
                     "?- (a, x0) and x1 = count{<x2, 4> in p{x0} and (q, ?)}."});
}

}  // namespace
}  // namespace oracle
