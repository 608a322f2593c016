// A change to standing rules must cost what it changes. Work is counted at two sizes, not timed.
#include <absl/strings/str_replace.h>

#include "matcher/boxes/planned.hpp"
#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

struct Updated {
  const char* name;
  const char* facts;   // NNN stands for the size
  const char* rules;   // in Soufflé's language if they declare relations
  const char* change;  // for $i from 1 to 60, each followed by a read of o
  const char* size;    // of o in the end, at size 16000
};

class UpdateTest : public DatabaseTest, public testing::WithParamInterface<Updated> {
 protected:
  // The first changes may build indexes, ranks and totals.
  double work_of_later_changes(int size) {
    const auto sized = [&](const char* text) { return absl::StrReplaceAll(text, {{"NNN", std::to_string(size)}}); };
    const auto changes = [&](const std::string& range) {
      return run("forall $i in " + range + " do " + sized(GetParam().change) + "; let $size = #o end.");
    };
    open({.threads = 1});
    EXPECT_EQ(run(sized(GetParam().facts)), "");
    const char* file = std::string_view(GetParam().rules).starts_with(".decl") ? "p.dl" : "p.assoc";
    write(file, sized(GetParam().rules));
    EXPECT_EQ(said(db().run_file(path(file))), "");
    EXPECT_EQ(run("let $size = #o."), "");
    EXPECT_EQ(changes("range(1, 21)"), "");
    const double before = matcher::work_on_this_thread();
    EXPECT_EQ(changes("range(21, 61)"), "");
    return matcher::work_on_this_thread() - before;
  }
};

TEST_P(UpdateTest, EightTimesTheRowsTakeAboutTheSameWork) {
  const double small = work_of_later_changes(2000);
  const double large = work_of_later_changes(16000);
  EXPECT_LT(large, 4 * small + 10'000);
  EXPECT_EQ(run("print #o."), GetParam().size);
  EXPECT_EQ(said(db().enter(".check\n")), "ok\n");
}

constexpr const char* kTerms = "?i in range(0, NNN) => (a, ?i, ?i * 3).";
// Each step has a detour.
constexpr const char* kLadder = "?i in range(0, NNN) => (e, ?i, ?i + 1) and (e, ?i, -1 - ?i) and (e, -1 - ?i, ?i + 1).";
// A ring, on which each node also has a leaf.
constexpr const char* kRing = "?i in range(0, NNN) => (t, ?i, (?i + 1) mod NNN, 2) and (t, ?i, -1 - ?i, 1).";
constexpr const char* kLeafGoes = "non (t, $i * 7, -1 - $i * 7, 1)";

const Updated kUpdates[] = {
    {"Sum", kTerms, "rule (o, sum{?v : (a, ?, ?v)}).", "(a, -$i, 1); non (a, $i, ?)", "1\n"},
    {"MeanOfDecimalsByGroup", kTerms,
     "rule ?k in range(0, 2) => (o, ?k, mean{?v / 4 : (a, ?i, ?v) and ?k = ?i mod 2}).", "non (a, $i, ?)", "2\n"},
    {"CountOfAJoin", kTerms, "rule (o, count{(a, ?i, ?v) and (a, ?v, ?) and non (a, ?v + 1, 0)}).", "non (a, $i, ?)",
     "1\n"},
    {"LeastAndGreatest", kTerms, "rule (o, min{?v : (a, ?, ?v)}, max{text(?v) : (a, ?, ?v)}).", "non (a, $i - 1, ?)",
     "1\n"},
    {"SumInSouffle", kTerms, ".decl a(i: number, v: number) .decl o(s: number) o(s) :- s = sum v : a(_, v).",
     "non (a, $i, ?)", "1\n"},
    {"ComputedRightSide", kTerms, "rule (a, ?p, ?q) => (o, <?p, ?q>).", "non (a, $i, ?)", "15940\n"},
    {"ComputedLeftSide", kTerms, "rule (a, ?p, ?) and (a, ?p + 1, ?) => (o, ?p).", "non (a, $i * 2, ?)", "15879\n"},
    {"RowsWithADetour", kLadder, "rule (o, 0). rule (o, ?a) and (e, ?a, ?b) => (o, ?b).", "non (e, $i * 5, $i * 5 + 1)",
     "32001\n"},
    {"ShortestPaths", kRing, "rule (o, 0, least 0). rule (o, ?a, ?d) and (t, ?a, ?b, ?w) => (o, ?b, least ?d + ?w).",
     kLeafGoes, "31940\n"},
    {"BestValuesAroundACycle", kRing,
     "rule (o, 0, greatest 0). rule (o, ?a, ?d) and (t, ?a, ?b, ?w) => (o, ?b, greatest max(?d, ?w)).", kLeafGoes,
     "31940\n"},
    {"SubsumptionWithAPayload", kRing,
     ".decl t(a: number, b: number, w: number) .decl o(b: number, via: number, d: number) o(0, 0, 0). "
     "o(b, a, d + w) :- o(a, _, d), t(a, b, w). o(b, _, d) <= o(b, _, e) :- e < d.",
     kLeafGoes, "31940\n"},
    {"SpanningTree", kRing,
     ".decl t(a: number, b: number, w: number) .decl o(a: number, b: number) choice-domain b o(0, 0). "
     "o(b, c) :- o(_, b), t(b, c, _).",
     kLeafGoes, "31940\n"},
    {"Matching", "?i in range(0, NNN) => (a, ?i div 2, ?i div 4 * 2 + ?i mod 2).",
     ".decl a(x: number, y: number) .decl o(x: number, y: number) choice-domain x, y o(x, y) :- a(x, y).",
     "non (a, $i * 2, $i * 2)", "8000\n"},
    {"Equivalence", "?i in range(0, NNN) => (a, ?i, ?i div 4 * 4).",
     ".decl a(x: number, y: number) .decl o(x: number, y: number) eqrel o(x, y) :- a(x, y).", "non (a, $i * 4 + 1, ?)",
     "63580\n"},
    {"DoubledPaths", "?i in range(0, NNN) and ?i mod 4 != 3 => (e, ?i, ?i + 1).",
     "rule (e, ?a, ?b) => (o, ?a, ?b). rule (o, ?a, ?b) and (o, ?b, ?c) => (o, ?a, ?c).", "non (e, $i * 4, ?)",
     "23820\n"},
};

INSTANTIATE_TEST_SUITE_P(, UpdateTest, testing::ValuesIn(kUpdates), [](const auto& info) { return info.param.name; });

}  // namespace
}  // namespace associon
