#include <atomic>
#include <set>
#include <thread>

#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

// The rows of a query, with blanks between values and rows, and then its errors.
std::string answer_of(Database& database, std::string_view text, const Parameters& parameters = {}) {
  std::string rows;
  const Status status = database.query(text, parameters, [&](std::span<const Value> row) {
    for (const Value& value : row) rows += (rows.empty() ? "" : " ") + value.text();
    if (row.empty()) rows += "true";
    return true;
  });
  return rows + status.text();
}

// In memory and stored.
class Readers : public DatabaseTest, public testing::WithParamInterface<bool> {
 protected:
  Readers() {
    if (GetParam()) open_stored();
  }
};

INSTANTIATE_TEST_SUITE_P(Everywhere, Readers, testing::Bool());

TEST_P(Readers, KeepTheirCommitUntilTheyRefresh) {
  ASSERT_EQ(run(kPaths), "");
  const auto reader = db().reader();
  ASSERT_EQ(reader->let("kept", Argument::typed("<only, {here}>")).text(), "");
  ASSERT_EQ(run("(edge, c, d). non (edge, a, b)."), "");
  EXPECT_EQ(answer_of(*reader, "?- (path, ?x, c)."), "a b");
  EXPECT_EQ(answer_of(*reader, "?- (path, ?x, d)."), "");
  EXPECT_EQ(reader->refresh().text(), "");
  EXPECT_EQ(answer_of(*reader, "?- (path, ?x, d)."), "b c");
  EXPECT_THAT(reader->run("(edge, d, e).").text(), testing::HasSubstr("read-only"));

  for (const char* change : {"rule (path, ?x, d) => (near, ?x).", ".drop step", ".compact",
                             "?i in range(0, 200000) => (many, ?i, -?i).", "non (many, ?, ?)."}) {
    ASSERT_EQ(enter(change), "");
    EXPECT_EQ(reader->refresh().text(), "");
    for (const char* text : {"?- (near, ?x).", "?- (path, ?x, ?y).", "?- (many, 7, ?x)."})
      EXPECT_EQ(answer_of(*reader, text), answer_of(db(), text)) << change;
    EXPECT_EQ(answer_of(*reader, "?- ?x = $kept."), "<only, {here}>");
    EXPECT_EQ(reader->run(".check").text(), "");
  }
}

TEST_P(Readers, SeeNothingOfAnOpenTransactionAndFollowOutsideTheirOwn) {
  ASSERT_EQ(enter("rule (n, ?x) => (m, ?x). (n, 1).\n.begin\n(n, 2). non (n, 1)."), "");
  const auto reader = db().reader({.follow = true});
  Prepared numbers;
  ASSERT_EQ(reader->prepare("?- (m, ?x).", numbers).text(), "");
  const auto sum = [&] {
    std::int64_t total = 0;
    EXPECT_EQ(reader->query(numbers, {}, [&](auto row) { return (total += row[0].integer()) != 0; }).text(), "");
    return total;
  };
  EXPECT_EQ(sum(), 1);
  ASSERT_EQ(enter(".commit"), "");
  EXPECT_EQ(sum(), 2);
  ASSERT_TRUE(reader->begin().ok());
  ASSERT_EQ(run("(n, 10)."), "");
  EXPECT_EQ(sum(), 2);
  EXPECT_THAT(reader->refresh().text(), testing::HasSubstr("a transaction keeps"));
  ASSERT_TRUE(reader->commit().ok());
  EXPECT_EQ(sum(), 12);
}

TEST_P(Readers, SeeWhatAProgramDerivesAndOutliveTheirDatabase) {
  write("p.dl", ".decl e(x: number)\n.decl twice(x: number)\ne(4).\ntwice(2 * x) :- e(x).\n");
  ASSERT_EQ(said(db().run_file(path("p.dl"))), "");
  const auto reader = db().reader();
  ASSERT_EQ(run("(e, 5)."), "");
  open();
  EXPECT_EQ(answer_of(*reader, "?- (twice, ?x)."), "8");
  EXPECT_EQ(answer_of(*reader->reader(), "?- (twice, ?x)."), "8 10");
}

TEST_P(Readers, KeepAPreparedQueryOverViewsRightThroughEveryChange) {
  ASSERT_EQ(run(R"(relation member(who, group). ?i in range(0, 3000) => (member, ?i, ?i + 1).
                   view up: (member, ?a, ?g) => (within, ?a, ?g).
                   view (within, ?a, ?h) and (member, ?h, ?g) => (within, ?a, ?g).
                   view may: (within, ?u, ?g) and (grants, ?g, ?d) and non (denies, ?u, ?d) => (may, ?u, ?d).
                   rule (may, 2990, ?d) => (audited, ?d).)"),
            "");
  const auto reader = db().reader({.follow = true});
  constexpr std::string_view kMay = "?- (may, $user, ?d) or ?d in {<?e> : (audited, ?e)}.";
  Prepared check;
  ASSERT_EQ(reader->prepare(kMay, check).text(), "");
  for (const char* change :
       {"(grants, 2995, plan).", "(member, ann, 2994).", "(denies, ann, plan).", "(grants, 2999, pay).",
        "non (member, 2997, ?).", ".rename denies bars", "non (bars, ?, ?).", ".drop may"}) {
    ASSERT_EQ(run(change), "");
    for (const Argument& user : {Argument("ann"), Argument(2991), Argument("nobody")}) {
      std::string rows;
      const auto add = [&](auto row) { return !(rows += (rows.empty() ? "" : " ") + row[0].text()).empty(); };
      EXPECT_EQ(reader->query(check, {{"user", user}}, add).text(), "");
      EXPECT_EQ(rows, answer_of(db(), kMay, {{"user", user}})) << change;
    }
  }
}

TEST_P(Readers, HearWhatAWatcherOfTheWriterHears) {
  ASSERT_EQ(run(std::string(kPaths) + "view (path, ?a, ?b) and non (shut, ?b) => (open, ?a, ?b)."), "");
  const auto reader = db().reader();
  std::multiset<std::string> by_writer;
  std::multiset<std::string> by_reader;
  const auto noting = [](std::multiset<std::string>& heard) {
    return [&heard](bool added, std::span<const Value> associon) {
      std::string line = added ? "+" : "-";
      for (const Value& value : associon) line += ' ' + value.text();
      heard.insert(line);
    };
  };
  for (const char* term : {"(path, a, ?)", "(open, ?, ?)", "(?, <?, 1>)", "(many, 7, ?)", "(flag)"}) {
    ASSERT_EQ(db().watch(term, noting(by_writer)).text(), "");
    ASSERT_EQ(reader->watch(term, noting(by_reader)).text(), "");
  }
  for (const char* change :
       {"(edge, c, d).", "(shut, c).", "(edge, d, e); non (shut, c).", "(fresh, <new, 1>); (flag).", "(path, a, z).",
        "non (flag).", ".drop step", ".compact\n(edge, a, later).", "?i in range(0, 200000) => (many, ?i, -?i).",
        "non (many, 7, ?).", ".drop base"}) {
    ASSERT_EQ(enter(change), "");
    EXPECT_THAT(by_reader, testing::IsEmpty());
    EXPECT_EQ(reader->refresh().text(), "");
    EXPECT_THAT(by_writer, testing::Not(testing::IsEmpty())) << change;
    EXPECT_EQ(std::exchange(by_reader, {}), std::exchange(by_writer, {})) << change;
  }
  ASSERT_EQ(enter("(edge, u, v). (path, a, v). non (path, a, v)."), "");
  EXPECT_EQ(reader->refresh().text(), "");
  EXPECT_THAT(by_reader, testing::IsEmpty());
}

// Each commit moves a unit between two new names, so a reader that saw part of one would count wrongly.
TEST_P(Readers, OnManyThreadsSeeWholeCommitsInOrder) {
  constexpr int kCommits = 150;
  ASSERT_EQ(run(R"(rule (holds, ?who, ?) => (holder, ?who). (last, 0). (holds, "p0", <0>).
                   ?i in range(1, 3000) => (holds, ?i, ?i).)"),
            "");
  std::atomic<int> reported = 0;
  const auto read = [&](bool follow) {
    const auto reader = db().reader({.follow = follow});
    for (int least = 0; least < kCommits && !HasFailure();) {
      least = reported;
      if (!follow) {
        EXPECT_EQ(reader->refresh().text(), "");
      }
      const std::string seen = answer_of(*reader, R"(?- (last, ?n) and ?who = "p" + text(?n) and (holds, ?who, <?n>)
                                                        and (holder, ?who) and #holder = 3000.)");
      ASSERT_THAT(seen, testing::MatchesRegex("[0-9]+ p[0-9]+"));
      EXPECT_GE(std::stoi(seen), least);
    }
  };
  const std::jthread first(read, true);
  const std::jthread second(read, false);
  for (int n = 1; n <= kCommits; reported = n++) {
    EXPECT_EQ(said(db().run(
                  R"(non (holds, "p" + text($n - 1), ?); (holds, "p" + text($n), <$n>); non (last, ?); (last, $n).)",
                  {{"n", n}})),
              "");
    if (n % 50 == 0 && GetParam()) {
      EXPECT_EQ(enter(".compact"), "");
    }
  }
}

TEST_F(DatabaseTest, AReadOnlyDatabaseFollowsAWriterElsewhere) {
  open_stored();
  ASSERT_EQ(run("(may, ann)."), "");
  Database fixed({.folder = path("db"), .read_only = true});
  Database following({.folder = path("db"), .follow = true});
  const auto of_fixed = fixed.reader({.follow = true});
  ASSERT_EQ(enter("non (may, ann). (may, bob).\n.compact"), "");
  EXPECT_EQ(answer_of(fixed, "?- (may, ?who)."), "ann");
  EXPECT_EQ(answer_of(following, "?- (may, $who).", {{"who", "bob"}}), "true");
  EXPECT_EQ(answer_of(*of_fixed, "?- (may, ?who)."), "bob");
  EXPECT_EQ(answer_of(fixed, ".refresh\n?- (may, ?who)."), "bob");
}

TEST_F(DatabaseTest, AFollowerPrintsWhatItWatches) {
  open_stored();
  ASSERT_EQ(run("(may, ann)."), "");
  std::string printed;
  Database following(
      {.folder = path("db"), .listener = {.on_text = [&](auto text) { printed += text; }}, .follow = true});
  ASSERT_EQ(following.enter(".watch (may, ?)\n.watch (may, bob)").text(), "");
  ASSERT_EQ(enter("non (may, ann). (may, bob)."), "");
  ASSERT_EQ(following.enter("print 1. print 2.").text(), "");
  EXPECT_EQ(printed, "- (may, ann)\n+ (may, bob)\n1\n2\n");
}

TEST_F(DatabaseTest, AWatcherBeforeTheCommitCanRefuseIt) {
  open_stored();
  ASSERT_EQ(run(kPaths), "");
  ASSERT_EQ(db().watch_before_commit("(path, ?a, ?a)", [](bool, auto) { throw std::domain_error("a cycle"); }).text(),
            "");
  EXPECT_THROW(run("(edge, c, d). (edge, c, a)."), std::domain_error);
  ASSERT_EQ(enter(".begin\n(edge, c, e). (edge, b, a)."), "");
  EXPECT_THROW(enter(".commit"), std::domain_error);
  EXPECT_FALSE(db().in_transaction());
  EXPECT_EQ(run("(edge, c, f). ?- (path, b, ?x)."), "c\nf\n");
}

TEST_F(DatabaseTest, TheWaitForAWriterCanBeEnded) {
  open_stored();
  int asked = 0;
  const Database second({.folder = path("db"), .wait = 3600, .keep_waiting = [&] { return ++asked < 3; }});
  ASSERT_FALSE(second.status().ok());
  EXPECT_EQ(second.status().errors.front().cause, Diagnostic::Cause::Interrupted);
  EXPECT_EQ(asked, 3);
}

TEST_F(DatabaseTest, AReaderThatCannotBeMadeSaysWhy) {
  write("p.dl", ".decl e(x: number)\n.decl twice(x: number)\ntwice(2 * x) :- e(x).\n");
  ASSERT_EQ(enter(".read p.dl\n.begin\n(e, 4)."), "");
  EXPECT_THAT(db().reader()->status().text(), testing::HasSubstr("before begin()"));
  EXPECT_EQ(enter(".commit"), "");
  const Status outer = db().query("?- ().", {}, [&](auto) {
    EXPECT_THAT(db().reader()->status().text(), testing::HasSubstr("a callback cannot call"));
    return true;
  });
  EXPECT_TRUE(outer.ok());
  EXPECT_EQ(answer_of(*db().reader(), "?- (twice, ?x)."), "8");
  write("other/file", "");
  open_stored("other");
  EXPECT_THAT(db().reader()->status().text(), testing::HasSubstr("not an associon database"));
}

}  // namespace
}  // namespace associon
