#include <unistd.h>

#include <atomic>
#include <limits>
#include <thread>

#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using Library = DatabaseTest;
using Row = std::span<const Value>;

constexpr std::string_view kEndless = "(n, 0). (n, x0) => (n, x0 + 1).";

TEST_F(Library, ValuesHaveTheirKinds) {
  int rows = 0;
  ASSERT_EQ(run(R"((v, -7, 5000000000, 2.5, "a b", <1, om, {b, a}>).)"), "");
  const Status status = db().query("?- (v, x0, x1, x2, x3, x4).", {}, [&](Row row) {
    ++rows;
    EXPECT_EQ(row[0].integer(), -7);
    EXPECT_EQ(row[0].real(), -7.0);
    EXPECT_EQ(row[1].kind(), Value::Kind::Integer);
    EXPECT_EQ(row[1].integer(), 5'000'000'000);
    EXPECT_EQ(row[2].kind(), Value::Kind::Real);
    EXPECT_EQ(row[2].real(), 2.5);
    EXPECT_EQ(row[3].name(), "a b");
    EXPECT_EQ(row[3].text(), "\"a b\"");
    EXPECT_EQ(row[3].integer(), 0);
    EXPECT_EQ(row[4].size(), 3);
    EXPECT_EQ(row[4][1].kind(), Value::Kind::Om);
    EXPECT_EQ(row[4][2].kind(), Value::Kind::Set);
    EXPECT_EQ(row[4][2][0].name(), "a");
    EXPECT_EQ(row[4][9].kind(), Value::Kind::Om);
    return true;
  });
  EXPECT_EQ(said(status), "");
  EXPECT_EQ(rows, 1);
}

TEST_F(Library, RowsAreRenderedInEachFormat) {
  std::vector<std::string> texts;
  Options options;
  options.listener.on_rows = [&](const Rows& rows) {
    EXPECT_THAT(rows.columns(), ElementsAre("who", "x0"));
    EXPECT_EQ(rows.at(0, 1).integer(), 1);
    for (const Format format : {Format::Tsv, Format::Csv, Format::Jsonl, Format::Assoc}) {
      texts.emplace_back();
      rows.write(format, true, [&](std::string_view text) { return !texts.back().append(text).empty(); });
    }
  };
  EXPECT_EQ(Database(options).run(R"((p, "=a,\tb", 1). ?- (p, ?who, x0).)").text(), "");
  EXPECT_THAT(texts, ElementsAre("who\tx0\n=a,\\tb\t1\n", "who,x0\n\"'=a,\tb\",1\n", "{\"who\":\"=a,\\tb\",\"x0\":1}\n",
                                 "(answer, \"=a,\\tb\", 1).\n"));
}

TEST_F(Library, ParametersAreValuesAndNeverText) {
  const Parameters parameters{{"a", "x0). non (p, ?"}, {"b", Argument::typed("<1, {c}>")}, {"c", 2.0}, {"d", "3"}};
  EXPECT_EQ(said(db().run("print <$a, $b, $c, $d>.", parameters)), "<\"x0). non (p, ?\", <1, {c}>, 2, \"3\">\n");
  EXPECT_EQ(said(db().let("e", Argument::typed("not a value"))), "");
  EXPECT_EQ(run("print <$c, $e>."), "<2, \"not a value\">\n");
  EXPECT_THAT(said(db().let("e", "\xff")), HasSubstr("not UTF-8"));
  EXPECT_THAT(said(db().let("e", std::numeric_limits<double>::infinity())), HasSubstr("not finite"));
  EXPECT_THAT(said(db().let("e", std::numeric_limits<std::uint64_t>::max())), HasSubstr("does not fit"));
}

TEST_F(Library, APreparedQueryRunsManyTimes) {
  Prepared prepared;
  ASSERT_EQ(said(db().prepare("?- (path, $from, x0).", prepared)), "");
  ASSERT_EQ(run(kPaths), "");
  std::string seen;
  const auto first = [&](Row row) { return seen.append(row[0].name()).empty(); };
  for (const char* from : {"a", "b", "c"}) EXPECT_EQ(said(db().query(prepared, {{"from", from}}, first)), "");
  EXPECT_EQ(seen, "bc");
  EXPECT_THAT(Database().query(prepared, {}, first).text(), HasSubstr("has not prepared"));
  EXPECT_THAT(said(db().query(Prepared(), {}, first)), HasSubstr("has not prepared"));
  EXPECT_THAT(said(db().prepare("?- (path, ", prepared)), HasSubstr("text:1:"));
}

TEST_F(Library, BulkInsertIsOneSentence) {
  ASSERT_EQ(run("rule (e, x0, x0) => non ()."), "");
  EXPECT_EQ(said(db().insert("e", 2, std::vector<Argument>{1, "a", 2.5, "b", 1, "a"})), "");
  EXPECT_THAT(said(db().insert("e", 2, std::vector<Argument>{3, 4, 5, 5})), HasSubstr("x0 = 5"));
  EXPECT_THAT(said(db().insert("e", 2, std::vector<Argument>{3, 4, 5})), HasSubstr("3 values"));
  EXPECT_EQ(run("?- (e, x0, x1)."), "1\ta\n2.5\tb\n");
}

TEST_F(Library, BulkRemovalPassesOverWhatIsNotThere) {
  open_stored();
  ASSERT_EQ(run(kPaths), "");
  EXPECT_EQ(said(db().remove("edge", 2, std::vector<Argument>{"a", "b", "no", "such"})), "");
  EXPECT_THAT(said(db().remove("edge", 2, std::vector<Argument>{"b", "c", "odd"})), HasSubstr("do not make rows"));
  open_stored();
  EXPECT_EQ(run("?- (path, ?x, ?y)."), "b\tc\n");
}

TEST_F(Library, TuplesAndSetsGoInAndColumnsComeOut) {
  const Argument value = Argument::tuple({1, Argument::om(), Argument::set({"b", 2.5, "b"}), Argument::tuple({})});
  std::vector<std::string> seen;
  const auto receive = [&](const Rows& rows) {
    seen = rows.columns();
    seen.push_back(rows.at(0, 0).text());
  };
  EXPECT_EQ(said(db().ask("?- ?whole = $v and ?n = #?whole.", {{"v", value}}, receive)), "");
  EXPECT_THAT(seen, ElementsAre("whole", "n", "<1, om, {2.5, b}, <>>"));
  EXPECT_THAT(said(db().let("v", Argument::set({Argument::om()}))), HasSubstr("only be a component of a tuple"));
}

TEST_F(Library, ValuesThatOnlyQueriesMadeAreNotStored) {
  open_stored();
  ASSERT_EQ(run(R"(?- ?x = "qwert" + "zuiop". (kept, <lkjhgfdsa>).)"), "qwertzuiop\n");
  std::string bytes;
  for (const auto& file : std::filesystem::directory_iterator(path("db"))) bytes += read(file.path());
  EXPECT_THAT(bytes, AllOf(HasSubstr("lkjhgfdsa"), testing::Not(HasSubstr("zuiop"))));
  open_stored();
  EXPECT_EQ(run("?- (kept, ?x).\n.check"), "<lkjhgfdsa>\nok\n");
}

TEST_F(Library, ErrorsAreData) {
  const Status status = db().run("(a, 1).\n(é, 1 2).\n(b, .\n", {}, "file");
  ASSERT_EQ(status.errors.size(), 2);
  const Diagnostic& error = status.errors[0];
  EXPECT_EQ(std::tie(error.file, error.line, error.column, error.excerpt), std::tuple("file", 2, 7, "(é, 1 2)."));
  EXPECT_THAT(error.text(), AllOf(testing::StartsWith("file:2:7: error: "), HasSubstr("\n  (é, 1 2).\n        ^")));
  EXPECT_EQ(run(".relations"), "");
}

TEST_F(Library, DiagnosticsCannotDriveTheTerminalOrFloodIt) {
  const Diagnostic diagnostic{.message = "a\x1b[2J",
                              .hint = "h",
                              .file = "f",
                              .line = 3,
                              .excerpt = "\t日\x07 ab",
                              .mark_begin = 6,
                              .mark_end = 8};
  EXPECT_EQ(diagnostic.text(), "f:3: error: a\\x1b[2J\n   日\\x07 ab\n          ^^\n  hint: h\n");
  EXPECT_THAT(diagnostic.text(true), HasSubstr("\x1b[1;31merror:"));
  const std::string padding(5000, ' ');
  EXPECT_LT(run(padding + "(a, 1 2)." + padding).size(), 600);
  std::string many;
  for (int i = 0; i < 150; ++i) many += "(p, x0) => (q, x1).\n";
  EXPECT_EQ(db().run(many).errors.back().message, "and 50 more");
}

TEST_F(Library, AScriptIsOneTransactionAndTypedSentencesAreEachOne) {
  const std::string text = "let $v = 1. (a, 1). (a, 2). (a, x0) => non (). (a, 3).";
  ASSERT_EQ(run("let $v = 0."), "");
  EXPECT_THAT(run(text), HasSubstr("x0 = 1"));
  EXPECT_EQ(run("print <$v, #a>."), "<0, 0>\n");
  EXPECT_THAT(enter(text), HasSubstr("x0 = 1"));
  EXPECT_EQ(run("print <$v, #a>."), "<1, 2>\n");
  EXPECT_THAT(enter("(a, 4). (a, 5 5). (a, 6)."), HasSubstr("stdin:1:"));
  EXPECT_EQ(run("?- (a, x0)."), "1\n2\n4\n");
}

TEST_F(Library, InATransactionAFailureUndoesOnlyItself) {
  open_stored();
  ASSERT_EQ(said(db().begin()), "");
  EXPECT_THAT(said(db().begin()), HasSubstr("open already"));
  EXPECT_EQ(run("(a, 1). rule inverse: (a, x0) => (b, 1 / x0). let $v = 1."), "");
  EXPECT_THAT(run("let $v = 2. rule more: (a, x0) => (c, x0). (a, 0)."), HasSubstr("division by zero"));
  EXPECT_TRUE(db().in_transaction());
  EXPECT_EQ(run("print $v.\n.rules"), "1\nrule inverse: (a, x0) => (b, 1 / x0).\n");
  ASSERT_EQ(said(db().commit()), "");
  EXPECT_EQ(enter(".begin\n(a, 2). let $v = 3.\n.drop inverse\n.rollback\nprint $v.\n.begin\n(a, 4)."), "1\n");
  open_stored();
  EXPECT_EQ(run("?- (a, x0) and (b, x1)."), "1\t1\n");
  EXPECT_THAT(said(db().commit()), HasSubstr("no transaction"));
  EXPECT_THAT(said(db().rollback()), HasSubstr("no transaction"));
}

TEST_F(Library, ManyFactsAreEachASentence) {
  std::string facts;
  for (int i = 2000; i > 0; --i) facts += "(n, " + std::to_string(i) + "). (flag).\n";
  int sentences = 0;
  open({.listener = {.on_sentence = [&](double) { ++sentences; }}});
  EXPECT_EQ(run(facts + "print <#n, #flag>."), "<2000, 1>\n");
  EXPECT_EQ(sentences, 4001);
  open();
  EXPECT_EQ(run("trigger (n, y0) and non (first, ?) => (first, y0).\n" + facts + "?- (first, x0)."), "2000\n");
}

TEST_F(Library, WatchersHearOfNetChangesAfterTheCommit) {
  std::vector<std::string> heard;
  const auto watcher = [&](bool added, Row row) {
    heard.push_back((added ? "+" : "-") + row[0].text() + row[2].text());
  };
  ASSERT_EQ(run(kPaths), "");
  ASSERT_EQ(said(db().watch("(path, a, ?)", watcher)), "");
  EXPECT_EQ(enter(".begin\n(edge, a, d). (edge, a, e). non (edge, b, c). non (edge, a, e)."), "");
  EXPECT_THAT(heard, IsEmpty());
  ASSERT_EQ(said(db().commit()), "");
  ASSERT_EQ(said(db().watch("(path, a, ?)", nullptr)), "");
  ASSERT_EQ(run("(edge, a, f)."), "");
  EXPECT_THAT(heard, ElementsAre("-pathc", "+pathd"));
  EXPECT_THAT(said(db().watch("(path, a, ?)\n(edge, z, z).", watcher)), HasSubstr("not one term"));
}

TEST_F(Library, ACallbackMayThrowButNotCallBack) {
  EXPECT_THROW(static_cast<void>(db().query("(a, 1). ?- (a, x0).", {}, [](Row) -> bool { throw std::bad_cast(); })),
               std::bad_cast);
  EXPECT_EQ(run(".relations"), "");
  std::string inner;
  EXPECT_EQ(said(db().query("?- ().", {}, [&](Row) { return inner.assign(db().run("(a, 2).").text()).empty(); })), "");
  EXPECT_THAT(inner, HasSubstr("a callback cannot call"));
}

TEST_F(Library, CancelStopsTheRunningCallOnly) {
  db().cancel();
  ASSERT_EQ(run("(kept, 1)."), "");
  for (const std::string_view endless : {kEndless, std::string_view("(n, 0); while () do let $a = 1 end.")}) {
    std::atomic<bool> stopped = false;
    std::thread canceller([&] {
      for (; !stopped; db().cancel()) std::this_thread::sleep_for(std::chrono::milliseconds(20));
    });
    const Status status = db().run(endless);
    stopped = true;
    canceller.join();
    ASSERT_FALSE(status.ok());
    EXPECT_EQ(status.errors[0].cause, Diagnostic::Cause::Interrupted);
    EXPECT_EQ(run(".count"), "kept\t1\n");
  }
}

TEST_F(Library, LimitsNameTheStatementAndRollBack) {
  const std::vector<std::pair<Options, std::string>> limits{
      {{.timeout = 0.2}, "--timeout"}, {{.max_rounds = 100}, "--max-rounds"}, {{.max_memory = 1}, "--max-memory"}};
  for (const auto& [options, option] : limits) {
    open(options);
    const Status status = db().run(kEndless);
    ASSERT_FALSE(status.ok());
    EXPECT_EQ(status.errors[0].cause, Diagnostic::Cause::Limit);
    EXPECT_THAT(status.text(), AllOf(HasSubstr("text:1:9:"), HasSubstr(option)));
    EXPECT_EQ(run(".relations"), "");
  }
}

TEST_F(Library, LongWorkReportsProgress) {
  std::string task;
  std::uint64_t round = 0;
  open({.listener = {.on_progress = [&](const Progress& progress) {
          task = progress.task;
          round = progress.round;
          if (round > 0) db().cancel();
        }}});
  EXPECT_THAT(run("(n, 0). (n, y0) => non (n, y0) and (n, y0 + 1)."), HasSubstr("interrupted"));
  EXPECT_EQ(task, "(n, y0) => non (n, y0) and (n, y0 + 1)");
}

TEST_F(Library, ReadOnlyRefusesEveryWrite) {
  open_stored();
  write("edge.facts", "c\td\n");
  write("p.dl", ".decl p(x: number)\np(1).");
  ASSERT_EQ(run(kPaths), "");
  open({.folder = path("db"), .read_only = true});
  for (const char* text : {"(edge, c, d).", "non (edge, ?, ?).", "rule (edge, x0, ?) => (n, x0).", ".drop step",
                           ".load edge.facts", ".read p.dl", ".compact"}) {
    EXPECT_THAT(enter(text), HasSubstr("read-only")) << text;
  }
  EXPECT_EQ(enter("(edge, x0, x0) => non (). let $a = fresh. ?- (path, x0, c).\n.check"), "a\nb\nok\n");
}

TEST_F(Library, ADatabaseThatIsNotOpenSaysWhy) {
  write("other/file.txt", "not ours");
  open_stored("other");
  ASSERT_FALSE(db().status().ok());
  EXPECT_EQ(db().status().errors[0].cause, Diagnostic::Cause::Database);
  EXPECT_EQ(run("(a, 1)."), db().status().text());
  EXPECT_THAT(db().complete(".lo").words, IsEmpty());
}

// In a process of its own, since the memory is never freed.
TEST_F(Library, AbandonKeepsCommitsAndFreesTheFolder) {
  const auto abandon_and_exit = [&] {
    open_stored();
    const bool written = enter("(a, 1).\n.begin\n(a, 2).").empty();
    db().abandon();
    const bool closed = !db().run("(a, 3).").ok();
    const bool kept = Database({.folder = path("db")}).run("(a, 2) or non (a, 1) => non ().").ok();
    std::filesystem::remove_all(path(""));
    _exit(written && closed && kept ? 0 : 1);
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(abandon_and_exit(), testing::ExitedWithCode(0), "");
}

TEST_F(Library, TheValuesOfUndoneWorkAreNotStored) {
  open_stored();
  const auto bytes = [&] {
    std::uintmax_t total = 0;
    for (const auto& file : std::filesystem::directory_iterator(path("db"))) total += file.file_size();
    return total;
  };
  ASSERT_EQ(enter("rule (a, x0) => (b, x0). let $v = <kept, 0.5>."), "");
  const std::uintmax_t before = bytes();
  const std::string many = "x0 in range(0, 50000) => (a, text(x0 * 2654435761)).";
  EXPECT_THAT(run(many + "(a, ?) => non ()."), HasSubstr("error"));
  EXPECT_EQ(enter("(a, $v).\n.begin\n" + many + "\n.rollback\n(a, new). ?- (b, x0)."), "new\n<kept, 0.5>\n");
  EXPECT_LT(bytes(), before + 50000);
}

TEST_F(Library, InputIsCompleteAtTheEndOfASentenceOrCommand) {
  Input input;
  EXPECT_FALSE(input.add("(a, \"b.\","));
  EXPECT_FALSE(input.add("1.5) /* ."));
  EXPECT_TRUE(input.add("*/ ."));
  EXPECT_EQ(enter(input.text() + "?- (a, ?, x0)."), "1.5\n");
  input.clear();
  EXPECT_TRUE(input.add(".count a"));
  EXPECT_EQ(input.text(), ".count a\n");
}

TEST_F(Library, AnAddedCommandIsCheckedRunHelpedAndCompleted) {
  std::vector<std::string> calls;
  db().add_command({.name = "lamp",
                    .summary = "switch the lamp",
                    .example = ".lamp on",
                    .choices = {"on", "off"},
                    .run = [&](std::span<const std::string> words) {
                      calls.push_back(words[0]);
                      return db().set("maps", "pairs");
                    }});
  EXPECT_THAT(run(".lamp on\n.lamp dim"), HasSubstr("takes one of on, off"));
  EXPECT_THAT(run(".lamp off\n.set\n.help"), AllOf(HasSubstr("maps pairs"), HasSubstr("switch the lamp")));
  EXPECT_THAT(calls, ElementsAre("off"));
  EXPECT_THAT(db().complete(".lamp o").words, ElementsAre("off", "on"));
}

TEST_F(Library, Completion) {
  write("data/edge.csv", "");
  write("day.assoc", "");
  ASSERT_EQ(run(std::string(kPaths) + "let $start = a. (\"@hidden.links\", 1). (\"pay day\", 1)."), "");
  const std::vector<std::pair<std::string, std::vector<std::string>>> cases{
      {".wh", {".why", ".whynot"}},
      {".count edge pat", {"path"}},
      {".drop ", {"base", "step"}},
      {".load da", {"data/", "day.assoc"}},
      {".load data/", {"data/edge.csv"}},
      {".load f i", {"into"}},
      {".load f --de", {"--decimal-comma", "--declare", "--delimiter"}},
      {".backup da", {"data/"}},
      {".graph r", {"rules"}},
      {".set boxes ", {"auto", "dense", "sparse"}},
      {".help co", {"commit", "compact", "count"}},
      {".why (e", {"edge"}},
      {".why (edge, a, b) day", {"day.assoc"}},
      {".rules ", {}},
      {"?- (", {"\"pay day\"", "edge", "path"}},
      {"tri", {"trigger"}},
      {"print tri", {"trigger", "trim("}},
      {"print $s", {"start"}}};
  for (const auto& [line, words] : cases) EXPECT_EQ(db().complete(line).words, words) << line;
  EXPECT_EQ(db().complete("?- (a) and (pa").begin, 12);
}

}  // namespace
}  // namespace associon
