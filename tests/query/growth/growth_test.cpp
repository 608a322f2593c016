// Rules that a plain nest of loops would make quadratic. Work is counted at two sizes, not timed.
#include <absl/strings/str_replace.h>

#include "matcher/boxes/planned.hpp"
#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

struct Growing {
  const char* name;
  const char* program;  // NNN stands for the size; one that declares relations is in Soufflé's language
  const char* result;   // at size 8000
};

class GrowthTest : public DatabaseTest, public testing::WithParamInterface<Growing> {
 protected:
  std::string run_at(int size, double& work) {
    open({.threads = 1});
    const std::string text = absl::StrReplaceAll(GetParam().program, {{"NNN", std::to_string(size)}});
    const bool souffle = text.find(".decl") != std::string::npos;
    write(souffle ? "p.dl" : "p.assoc", text);
    const double before = matcher::work_on_this_thread();
    std::string printed = said(db().run_file(path(souffle ? "p.dl" : "p.assoc")));
    work = matcher::work_on_this_thread() - before;
    return printed;
  }
};

TEST_P(GrowthTest, EightTimesTheRowsTakeAboutEightTimesTheWork) {
  double small = 0;
  double large = 0;
  run_at(1000, small);
  EXPECT_EQ(run_at(8000, large), GetParam().result);
  EXPECT_LT(large, 16 * small);
  EXPECT_LT(large, 8000 * 4000.0);
}

const Growing kPrograms[] = {
    {"ComputedKeys",
     R"(?i in range(0, NNN) => (a, "K" + text(?i)) and (b, "k" + text(?i)).
        print count{(a, ?p) and (b, ?q) and lower(?p) = lower(?q)}.)",
     "8000\n"},
    {"ComputedKeysBehindAGuard",
     R"(?i in range(0, NNN) => (a, "K" + text(?i)) and (b, "k" + text(?i)) and (a, ?i) and (b, ?i).
        (a, ?p) and (b, ?q) and kind(?p) = "name" and kind(?q) = "name" and lower(?p) = lower(?q) => (o, ?p, ?q).
        print #o.)",
     "8000\n"},
    {"EitherOfTwoEqualities",
     R"(?i in range(0, NNN) => (a, ?i) and (b, ?i + 1, ?i + 2).
        (a, ?p) and (b, ?q, ?r) and (?q = ?p or ?r = ?p) => (o, ?p, ?q). print #o.)",
     "15997\n"},
    {"EitherInAnAggregate",
     R"(?i in range(0, NNN) => (a, ?i) and (b, ?i + 1, ?i + 2).
        (a, ?p) and ?n = count{(b, ?q, ?r) and (?q = ?p or ?r = ?p)} and ?n = 2 => (o, ?p). print #o.)",
     "7998\n"},
    {"SumOfTwo", "?i in range(0, NNN) => (a, ?i). (a, ?p) and (a, ?q) and ?p + ?q = NNN => (o, ?p, ?q). print #o.",
     "7999\n"},
    {"SumOfTwoDecimals",
     "?i in range(0, NNN) => (a, ?i + 0.5). (a, ?p) and (a, ?q) and ?p + ?q = NNN => (o, ?p, ?q). print #o.", "8000\n"},
    {"WindowOfLargeNumbers",
     R"(?i in range(0, NNN) => (s, 1700000000000 + ?i * 3).
        (s, ?a) and (s, ?b) and ?b > ?a and ?b < ?a + 10 => (o, ?a, ?b). print #o.)",
     "23994\n"},
    {"WindowByDifference",
     R"(?i in range(0, NNN) => (s, ?i / 4 - 100).
        (s, ?a) and (s, ?b) and ?d = ?b - ?a and abs(?d) <= 0.25 => (o, ?a, ?b). print #o.)",
     "23998\n"},
    {"WindowOfNames",
     R"(?i in range(0, NNN) => (s, "n" + text(100000 + ?i)) and (w, "n" + text(100000 + ?i), "n" + text(100002 + ?i)).
        (w, ?from, ?to) and (s, ?x) and ?from <= ?x and ?x < ?to => (o, ?from, ?x). print #o.)",
     "15999\n"},
    {"Overlaps",
     R"(?i in range(0, NNN) => (v, ?i * 10 - 500, ?i * 10 - 485).
        (v, ?a, ?b) and (v, ?c, ?d) and ?a < ?d and ?c < ?b => (o, ?a, ?c). print #o.)",
     "23998\n"},
    {"NextGreater",
     "?i in range(0, NNN) => (s, ?i * 3). (s, ?a) and ?b = min{?c : (s, ?c) and ?c > ?a} => (o, ?a, ?b). print #o.",
     "7999\n"},
    {"NextGreaterInALoop",
     R"(?i in range(0, NNN) => (s, ?i * 3). let $m = 0.
        forall $i in range(0, NNN div 40) do let $m = min{?c : (s, ?c) and ?c > $m} end. print $m.)",
     "600\n"},
    {"AsOf",
     R"(?i in range(0, NNN) => (quote, ?i mod 3, ?i * 2) and (trade, ?i mod 3, ?i * 2 + 1).
        (trade, ?k, ?t) and ?u = max{?q : (quote, ?k, ?q) and ?q <= ?t} => (o, ?t, ?u). print #o.)",
     "8000\n"},
    {"LeastGap",
     "?i in range(0, NNN) => (s, ?i * 3). (s, ?a) and ?g = min{?c - ?a : (s, ?c) and ?c > ?a} => (o, ?a, ?g). print "
     "#o.",
     "7999\n"},
    {"EarliestEndAfterAStart",
     R"(?i in range(0, NNN) => (job, ?i * 5, ?i * 5 + 7).
        (job, ?, ?e) and ?f = min{?x : (job, ?s, ?x) and ?s >= ?e} => (o, ?e, ?f). print #o.)",
     "7998\n"},
    {"Ranks", "?i in range(0, NNN) => (s, ?i / 4). (s, ?x) => (o, count{(s, ?y) and ?y < ?x}). print #o.", "8000\n"},
    {"RunningTotals",
     R"(.decl s(t: number, v: number) .decl o(r: number) .printsize o
        s(i, 2) :- i = range(0, NNN). o(r) :- s(t, _), r = sum v : { s(u, v), u <= t }.)",
     "o\t8000\n"},
    {"SomeGreaterValue",
     R"(.decl s(x: number) .decl o(x: number) .printsize o
        s(i * 64 - 999) :- i = range(0, NNN). o(x) :- s(x), s(y), x + 5 < y.)",
     "o\t7999\n"},
    {"StartsOfNames",
     R"(?i in range(0, NNN) => (w, text(100000 + ?i)) and (p, text(10000 + ?i div 10)).
        (p, ?a) and (w, ?b) and starts_with(?b, ?a) => (o, ?a, ?b). print #o.)",
     "8000\n"},
    {"RepeatedRangeStatements",
     R"(?i in range(0, NNN) => (s, ?i + 0.5). let $i = 0;
        while $i < NNN div 10 do (s, ?x) and ?x > $i and ?x < $i + 1 => (o, ?x); let $i = $i + 1 end. print #o.)",
     "800\n"},
    {"CycleOfWideRelationsWithAHub",
     R"(.decl e(a: number, b: number, l: number) .decl o(a: number, b: number, c: number, l: number) .printsize o
        e(0, i, i % 3), e(i, 0, i % 5), e(i, i + 1, 1) :- i = range(1, NNN).
        o(a, b, c, l + m + k) :- e(a, b, l), e(b, c, m), e(c, a, k).)",
     "o\t23994\n"},
    {"APlanThatTheDataOutgrows",
     R"(.decl c(i: number, a: number, b: number) .decl s(x: number, d: number) .printsize s
        c(-3 - i, i, i + 1) :- i = range(0, 50). s(i, -1) :- i = range(0, NNN).
        s(x, x) :- s(x, -1). s(x, i) :- s(x, a), s(x, b), c(i, a, b).)",
     "s\t16000\n"},
    {"OffsetInRecursion",
     R"(.decl f(i: number, v: number) .printsize f
        f(0, 0). f(1, 1). f(i + 1, (a + b) % 1000) :- f(i, a), f(i - 1, b), i < NNN.)",
     "f\t8001\n"},
    {"CheckedOffsetInRecursion",
     R"((f, 0, 0). (f, 1, 1).
        rule (f, ?i, ?a) and (f, ?i - 1, ?b) and ?i < NNN => (f, ?i + 1, (?a + ?b) mod 1000). print #f.)",
     "8001\n"},
    {"ConstantsByEquations",
     R"(.decl c(k: number, i: number) .decl o(i: number) .printsize o
        c(i % 4, i) :- i = range(0, NNN). o(i) :- c(2, i), c(p, i - 1), c(q, i + 1), p = 1, q = p + 2.)",
     "o\t2000\n"},
    {"RecordPartInAnAggregate",
     R"(.type R = [k: number, v: number] .decl a(k: number) .decl r(x: R, n: number) .decl o(k: number, m: number)
        .printsize o
        a(i) :- i = range(0, NNN). r([i, i % 7], i) :- a(i). o(k, m) :- a(k), m = max v : { r([k, v], n), a(n) }.)",
     "o\t8000\n"},
    {"BranchPartInRecursion",
     R"(.type T = Leaf {n: number} | Link {a: number, b: number} .decl t(x: T) .decl o(n: number) .printsize o
        t($Link(i, i + 1)), t($Leaf(i)) :- i = range(0, NNN). o(0). o(b) :- o(a), t($Link(a, b)).)",
     "o\t8001\n"},
    {"WindowOfFloats",
     R"(.decl a(x: float) .decl o(x: float, y: float) .printsize o
        a(to_float(i) / 2 - 9) :- i = range(0, NNN). o(x, y) :- a(x), a(y), x < y, y - x <= 1.)",
     "o\t15997\n"},
    {"RangeAsACheck",
     R"(.decl o(x: number) .printsize o
        o(0). o(y) :- o(x), y = range(0, NNN), y - 1 = x.)",
     "o\t8000\n"},
    {"OverlapsWithEachPairOnce",
     R"(.decl b(id: number, from: number, to: number) .decl o(a: number, b: number) .printsize o
        b(i, s, s + 3) :- i = range(0, NNN), s = i * 7919 % NNN.
        o(a, c) :- b(a, s, e), b(c, t, f), a < c, s < f, t < e.)",
     "o\t15997\n"},
    {"LongestPaths",
     R"(.decl e(a: number, b: number, w: number) .decl t(a: number, d: number) .printsize t
        e(i, i + j * j, (i * 31 + j * 17) % 9 + 1) :- i = range(0, NNN), j = range(1, 4), i + j * j < NNN.
        t(0, 0). t(b, d + w) :- t(a, d), e(a, b, w). t(a, d) <= t(a, c) :- d < c.)",
     "t\t8000\n"},
    {"UpkeepOfAComputedRightSide",
     R"(?i in range(0, NNN) => (a, ?i, ?i + 1). rule (a, ?p, ?q) => (o, <?p, ?q>) and (u, ?p * 2 + 1) and (w, text(?q)).
        let $i = 0; while $i < NNN div 40 do non (a, $i, ?); let $size = #o + #u + #w; let $i = $i + 1 end. print #o.)",
     "7800\n"},
};

INSTANTIATE_TEST_SUITE_P(Programs, GrowthTest, testing::ValuesIn(kPrograms),
                         [](const auto& each) { return each.param.name; });

}  // namespace
}  // namespace associon
