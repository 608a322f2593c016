#include <random>
#include <set>

#include "tests/query/session/fixture.hpp"

namespace associon {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::Not;
using Commands = DatabaseTest;

constexpr std::string_view kProgram =
    ".decl link(a: symbol, b: symbol) // \"quoted\"\n.input link\n"
    ".decl reach(a: symbol, b: symbol)\n.printsize reach\n"
    "reach(a, b) :- link(a, b).\nreach(a, c) :- reach(a, b), link(b, c).\n";

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

TEST_F(Commands, EveryExampleInTheHelpWorks) {
  write("flights.csv", "src,dst,km\nAUS,LHR,7900\n");
  write("rules.assoc", "(more, 1).");
  open_stored();
  const std::vector<std::string> names = db().complete(".").words;
  ASSERT_GT(names.size(), 20);
  for (const std::string& name : names) {
    ASSERT_EQ(run(kPaths), "");
    const std::string example = lines_of(run(".help " + name)).back();
    EXPECT_THAT(example, HasSubstr(name));
    EXPECT_THAT(run(".help"), HasSubstr(example.substr(2)));
    if (name == ".commit" || name == ".rollback") ASSERT_EQ(enter(".begin"), "");
    EXPECT_THAT(enter(example), Not(HasSubstr("error:")));
    if (db().in_transaction()) ASSERT_EQ(enter(".rollback"), "");
  }
}

TEST_F(Commands, AreCheckedBeforeAScriptRuns) {
  const std::vector<std::pair<std::string, std::string>> cases{{".cuont a", "did you mean .count?"},
                                                               {".begin", "one transaction"},
                                                               {".compact", "one transaction"},
                                                               {".load", "FILE [into REL]"},
                                                               {".load \"\"", "FILE [into REL]"},
                                                               {".load a b c", "FILE [into REL]"},
                                                               {".load a --wrong", "--wrong"},
                                                               {".load a --types", "needs a value"},
                                                               {".load \"a", "not closed"},
                                                               {R"(.load "a\x4")", "wrong escape"},
                                                               {R"(.load "a\q")", "wrong escape"},
                                                               {".export a", "REL FILE"},
                                                               {".rules now", "no argument"},
                                                               {".set maps flat", "tails, pairs"},
                                                               {".set colour red", "maps, boxes"},
                                                               {".graph a a.gif", ".svg"},
                                                               {".why", "TERM"},
                                                               {".why (a, 1) --xml", "--json"},
                                                               {".explain", "STATEMENT"},
                                                               {".watch a", "[TERM]"}};
  for (const auto& [command, message] : cases) {
    const std::string said = run("print 1.\n" + command);
    EXPECT_THAT(said, AllOf(testing::StartsWith("text:2:"), HasSubstr(message)));
  }
}

TEST_F(Commands, LoadReadsFilesAndFolders) {
  write("in/a.csv", "from,to\n1,2\n2,3\n");
  write("in/b.facts", "x\n");
  write("two words.txt", "7;8\n");
  EXPECT_EQ(run(".load in\n.load \"two words.txt\" into a --delimiter=';'\n?- (a, x0, x1) and (b, ?)."),
            "1\t2\n2\t3\n7\t8\n");
  EXPECT_THAT(remarks(), AllOf(HasSubstr("2 rows"), HasSubstr("header: from, to"), HasSubstr("no header"),
                               Not(HasSubstr("warning"))));
  write("in/c.csv", "1,2\n3\n");
  EXPECT_THAT(enter(".load in into c"), HasSubstr("c.csv:2: error:"));
  EXPECT_THAT(enter(".load missing.csv"), HasSubstr("missing.csv"));
  EXPECT_EQ(run(".count"), "a\t3\nb\t1\n");
}

TEST_F(Commands, LargeInputsAreReadSideBySideAndReportedInOrder) {
  std::string rows;
  for (int i = 0; i < 60'000; ++i) rows += "name" + std::to_string(i) + "\t1\n";
  write("p.dl",
        ".decl a, b(s: symbol, n: number)\n.input a, b\n.decl both(s: symbol)\nboth(s) :- a(s, _), b(s, "
        "_).\n.printsize both\n");
  write("a.facts", rows + "last\t1\tmore\n");
  write("b.facts", "first\t1\tmore\n" + rows);
  open({.threads = 3});
  EXPECT_EQ(said(db().run_file(path("p.dl"))), "both\t60000\n");
  EXPECT_THAT(remarks(), testing::ContainsRegex("a.facts:60001.*b.facts:1:"));

  write("a.facts", rows + "last\tone\n");
  write("b.facts", "first\tone\n" + rows);
  EXPECT_THAT(said(db().run_file(path("p.dl"))), testing::HasSubstr("a.facts:60001"));
  EXPECT_EQ(run(".count both"), "both\t60000\n");
}

TEST_F(Commands, PathsLeadBesideTheScript) {
  write("deep/main.assoc", ".read sub/part.assoc\n.export n n.csv\n.quit\n(late, 1).");
  write("deep/sub/part.assoc", ".load n.facts\n");
  write("deep/sub/n.facts", "2\n1\n");
  Database database;
  const Status status = database.run_file(path("deep/main.assoc"));
  EXPECT_EQ(status.text(), "");
  EXPECT_TRUE(status.quit);
  EXPECT_EQ(read("deep/n.csv"), "1\n2\n");
  EXPECT_EQ(database.run("(late, ?) => non (). non (n, 1) => non ().").text(), "");
}

TEST_F(Commands, ReadIsOneTransactionAndHasALimit) {
  write("self.assoc", "(a, 1).\n.read self.assoc\n");
  EXPECT_THAT(enter(".read self.assoc"), AllOf(HasSubstr("self.assoc:2:1"), HasSubstr("nested")));
  EXPECT_THAT(enter(".read none.assoc"), HasSubstr("cannot read"));
  EXPECT_EQ(run(".relations"), "");
}

TEST_F(Commands, AScriptMayBeInUtf16) {
  const std::u16string text = u"\uFEFFprint Zoë.\r\n";
  write("wide.assoc", {reinterpret_cast<const char*>(text.data()), 2 * text.size()});
  EXPECT_EQ(run(".read wide.assoc"), "Zoë\n");
}

TEST_F(Commands, Listings) {
  ASSERT_EQ(
      run(std::string(kPaths) + "(path, z, z). (edge, lone). (\"@e.0.parts\", 1). rule (none, x0) => (empty, x0)."),
      "");
  remarks();
  EXPECT_EQ(run(".relations"),
            "edge\t1\t1\tstored\nedge\t2\t2\tstored\nempty\t1\t0\tderived\npath\t2\t4\tstored and derived\n");
  EXPECT_EQ(run(".count edge empty"), "edge\t3\nempty\t0\n");
  EXPECT_EQ(remarks(), "");
  EXPECT_EQ(run(".count pth"), "pth\t0\n");
  EXPECT_THAT(remarks(), HasSubstr("did you mean path?"));
  EXPECT_EQ(run(".export path -"), "a\tb\na\tc\nb\tc\nz\tz\n");
  EXPECT_THAT(enter("(edge, x0, x1) => (back, x1, x0).\n.stats"),
              testing::MatchesRegex(R"(\(edge.*x0\)\s[0-9]+\s[0-9]+\s2\s0\s.*)"));
}

TEST_F(Commands, ANameThatStartsWithAnAtSignIsAnOrdinaryOne) {
  EXPECT_EQ(run(".watch (?, a, b)\n(\"@type\", a, b). ?- (x0, a, b).\n.relations"),
            "@type\n@type\t2\t1\tstored\n+ (\"@type\", a, b)\n");
}

TEST_F(Commands, AMistypedRelationEmptiesNoFile) {
  ASSERT_EQ(run(std::string(kPaths) + ".export path p.csv\n.graph path p.dot"), "");
  const std::string before = read("p.csv") + read("p.dot");
  EXPECT_THAT(run(".export pth p.csv"), AllOf(HasSubstr("error:"), HasSubstr("did you mean path?")));
  EXPECT_THAT(run(".graph other p.dot"), AllOf(HasSubstr("error:"), HasSubstr("remove the file first")));
  EXPECT_EQ(read("p.csv") + read("p.dot"), before);
  EXPECT_EQ(run(".export pth new.csv\n.export pth new.csv\n.export pth -"), "");
  EXPECT_THAT(remarks(), HasSubstr("warning:"));
  for (const std::string making : {"(edge, x0, x0) => (loop, x0).\n.export loop", ".load new.csv\n.export new"}) {
    write("p.csv", "old\n");
    EXPECT_EQ(run(making + " p.csv"), "");
    EXPECT_EQ(read("p.csv"), "");
  }
}

TEST_F(Commands, WhatATriggerStoresIsKnownWhileItIsEmpty) {
  open_stored();
  ASSERT_EQ(run("(a, 0). trigger t: (a, x0) and x0 > 0 => (b, x0)."), "");
  open_stored();
  EXPECT_EQ(run("?- (b, x0).\n.count b"), "b\t0\n");
  EXPECT_EQ(remarks(), "");
  EXPECT_EQ(enter(".drop t\n?- (b, x0)."), "");
  EXPECT_THAT(remarks(), HasSubstr("no associon and no rule"));
}

TEST_F(Commands, RulesAreNamedReplacedDroppedAndKept) {
  open_stored();
  const std::string script =
      "rule first: (a, x0) => (b, x0).\nlet $k = 2. rule (a,x0)=>(c,x0*$k).\ntrigger t: (b, x0) => (log, x0).\n(a, "
      "1).\n";
  ASSERT_EQ(run(script + script + "rule first: (a, x0) => (b, x0 + 1)."), "");
  open_stored();
  EXPECT_EQ(
      run(".rules"),
      "rule first: (a, x0) => (b, x0 + 1).\nrule (a, x0) => (c, x0 * 2).  // c#1\ntrigger t: (b, x0) => (log, x0).\n");
  EXPECT_EQ(run("(a, 5). print <rel(\"b\"), rel(\"c\"), rel(\"log\")>."), "<{2, 6}, {2, 10}, {1, 2, 6}>\n");
  EXPECT_THAT(run(".drop frist"), HasSubstr("did you mean first?"));
  ASSERT_EQ(run(".drop c#1 t\n.drop first"), "");
  open_stored();
  EXPECT_EQ(run(".rules\n.count"), "a\t2\nlog\t3\n");
}

TEST_F(Commands, ARuleKeepsItsMapsSetting) {
  open_stored();
  ASSERT_EQ(run(".set maps pairs\nrule r: (k, x0) => (n, #x0{a})."), "");
  open_stored();
  EXPECT_EQ(run("let $f = {<a, 1>, <a, 2, 3>}. (k, $f). ?- (n, x0). print #$f{a}."), "1\n2\n");
}

TEST_F(Commands, DumpRebuildsEverythingAndFiresNothing) {
  write("link.facts", "p\tq\nq\tr\n");
  write("reach.dl", kProgram);
  ASSERT_EQ(run(std::string(kPaths) + R"(
    (path, s, t). (flag). ("odd name", "x0", "end", "", "a\"\\\n\u0001é", "1", -9223372036854775808, 1e-300, 0.1).
    (nested, <1, om, {<a>, {}}>).
    rule covered: (edge, x0, ?) => (source, x0).
    rule sound: (edge, x0, ?) and non (source, x0) => non ().
    .set maps pairs
    trigger count: (job, y0) and (done, y1) => non (job, y0) and non (done, y1) and (done, y1 + #edge{a}).
    (done, 0). (job, a). (job, b).
    .set maps tails
    .read reach.dl
    .dump first.assoc)"),
            "reach\t3\n");
  const std::string state = "?- (x0, x1). ?- (x0, x1, x2).\n.relations\n.set";
  const std::string before = run(state);
  EXPECT_THAT(before, HasSubstr("done\t2\n"));
  EXPECT_THAT(read("first.assoc"), AllOf(HasSubstr("(path, s, t)."), Not(HasSubstr("(path, a"))));
  std::filesystem::remove(path("link.facts"));
  for (const bool typed : {false, true}) {
    open();
    ASSERT_EQ(typed ? enter(read("first.assoc")) : run(".read first.assoc"), "");
    EXPECT_EQ(run(state), before);
    EXPECT_EQ(run(".dump"), read("first.assoc"));
  }
}

TEST_F(Commands, ScriptsKeepValuesThatHaveNoLiteral) {
  write("u.facts", "18446744073709551615\t-inf\t[nan, \xE9]\tz\xFF\\x41\n1\t2.5\t[0.5, a]\tz\n");
  write("u.dl",
        "// Souffl\xE9\n.type Pair = [x: float, s: symbol]\n"
        ".decl u(a: unsigned, b: float, c: Pair, d: symbol)\n.input u\n");
  const std::string ask = "?- (u, x0, x1, <x2, x3>, x4) and x5 = <kind(x0), kind(x1), kind(x2)>.";
  const std::string answer = run(".read u.dl\n.dump all.assoc\n.export u u.assoc\n" + ask);
  EXPECT_THAT(answer, HasSubstr("18446744073709551615\t-inf\tnan\t\xE9\tz\xFF\\\\x41\t<number, number, number>"));
  for (const std::string script : {"u.assoc", "all.assoc"}) {
    open();
    EXPECT_EQ(run((".read " + script).append("\n").append(ask)), answer);
  }
  EXPECT_EQ(run(".dump"), read("all.assoc"));
  EXPECT_THAT(run(".number $a 1x"), HasSubstr("takes"));
  EXPECT_THAT(run(".name a b"), HasSubstr("takes"));
}

// Its text would be read back with the name inf.
TEST_F(Commands, ARuleCannotHoldAValueThatHasNoLiteral) {
  ASSERT_EQ(run(".number $far inf\nlet $pair = <1, $far>. (p, 1)."), "");
  EXPECT_THAT(run("rule (p, x0) and x0 < $far => (q, x0)."), HasSubstr("has no literal"));
  EXPECT_THAT(run("trigger (p, x0) => (q, $pair)."), HasSubstr("has no literal"));
  EXPECT_EQ(run("(far, $far). rule (p, x0) and (far, x1) and x0 < x1 => (q, x0). ?- (q, x0)."), "1\n");
}

TEST_F(Commands, DumpKeepsARuleWhoseNameLooksGivenOut) {
  ASSERT_EQ(run("(p, 1). rule (p, x0) => (a, x0). rule (p, x0) => (a, x0 + 1). rule \"a#1\": (p, x0) => (z, x0).\n"
                ".drop a#1\nrule \"a#1\": (p, x0) => (z, x0).\n.dump d.assoc"),
            "");
  open();
  EXPECT_EQ(run(".read d.assoc\nprint <rel(\"a\"), rel(\"z\")>."), "<{2}, {1}>\n");
}

TEST_F(Commands, ADumpUnderAGzipNameIsGzippedAndReadsBack) {
  ASSERT_EQ(run("x0 in range(0, 50000) => (n, x0).\n.dump d.assoc.gz"), "");
  const std::string zipped = read("d.assoc.gz");
  EXPECT_TRUE(zipped.starts_with("\x1F\x8B"));
  write("cut.assoc.gz", zipped.substr(0, zipped.size() - 4));
  write("plain.gz", "(n, a).");
  open();
  EXPECT_THAT(run(".read cut.assoc.gz"), HasSubstr("cut short"));
  EXPECT_EQ(run(".read d.assoc.gz\n.read plain.gz\nprint #n."), "50001\n");
}

TEST_F(Commands, DeepValuesSurviveDumpAndCompact) {
  open_stored();
  ASSERT_EQ(run("let $l = nil; forall $i in range(0, 100000) do let $l = <$i, $l> end; (list, $l).\n.dump d.assoc"),
            "");
  EXPECT_EQ(enter(".compact\n?- (list, $l)."), "true\n");
  open();
  EXPECT_TRUE(run(".read d.assoc\n.dump") == read("d.assoc"));
}

TEST_F(Commands, ASouffleProgramStaysLive) {
  open_stored();
  write("link.facts", "p\tq\nq\tr\n");
  write("reach.dl", kProgram);
  ASSERT_EQ(said(db().run_file(path("reach.dl"))), "reach\t3\n");
  open_stored();
  EXPECT_EQ(run("(link, r, s). ?- (reach, p, x0).\n.rules"), "q\nr\ns\n// reach.dl: a Soufflé program\n");
  EXPECT_THAT(run(".why (reach, p, r)"), HasSubstr("(link, q, r)"));
  write("link.facts", "p\tq\n");
  EXPECT_EQ(said(db().run_file(path("reach.dl"))), "reach\t1\n");
  EXPECT_EQ(run(".drop reach\n.count"), "link\t1\n");
}

TEST_F(Commands, WatchPrintsWhatReadsSee) {
  ASSERT_EQ(enter("(p, 1, 1).\n.watch (p, x0, x0)\n.watch (p, 1, ?)\n.watch (p, <?, b>, ?)\n.watch"),
            "(p, 1, ?)\n(p, <?, b>, ?)\n(p, x0, x0)\n");
  EXPECT_EQ(run("(p, 2, 2). (p, 2, 3). (p, <a, b>, 0). (p, <a, b, c>, 0)."), "+ (p, 2, 2)\n+ (p, <a, b>, 0)\n");
  EXPECT_EQ(run("(q, 1). (q, 3). rule r: (q, x0) => (p, x0, x0). non (p, 2, 2)."), "- (p, 2, 2)\n+ (p, 3, 3)\n");
  EXPECT_EQ(run("(p, 3, 3)."), "");
  EXPECT_EQ(enter("(q, 4).\n.drop r"), "+ (p, 4, 4)\n- (p, 4, 4)\n");
  EXPECT_EQ(enter(".watch (p, x0, x0) off\nnon (p, ?, 1); non (p, 3, 3).\n.watch off\n(p, 1, 5)."), "- (p, 1, 1)\n");
  EXPECT_THAT(enter(".watch (p, x0, x0 + 1)"), HasSubstr("cannot depend on an unknown"));
}

// In memory, no read has derived the relation when the watch begins.
TEST_F(Commands, WatchFollowsAProgramWhoseRelationsNothingReads) {
  write("n.dl", ".decl a, b(x: number)\nb(x) :- a(x).\n");
  for (const std::string before : {"", "(other, 1). ?- (b, 1).\n", ".begin\n"}) {
    open();
    enter(".read n.dl\n(a, 1).\n" + before);
    EXPECT_EQ(enter(".watch (b, ?)\n(a, 2).\nnon (a, 1)." + std::string(db().in_transaction() ? "\n.commit" : "")),
              before == ".begin\n" ? "- (b, 1)\n+ (b, 2)\n" : "+ (b, 2)\n- (b, 1)\n");
  }
  open();
  ASSERT_EQ(enter(".read n.dl\n(a, 1)."), "");
  EXPECT_THAT(run(".watch (b, ?)\n(a, 2). (a, 1 / 0)."), HasSubstr("division by zero"));
  EXPECT_EQ(run("(a, 3)."), "+ (b, 3)\n");
  open();
  EXPECT_EQ(enter(".watch (b, ?)\n(a, 1).\n.read n.dl"), "+ (b, 1)\n");
}

TEST_F(Commands, WhyWhynotBoxesAndExplain) {
  ASSERT_EQ(run(kPaths), "");
  EXPECT_THAT(run(".why (path, a, c)"), AllOf(HasSubstr("step"), HasSubstr("base"), HasSubstr("(edge, b, c)")));
  EXPECT_EQ(run(".why (path, ?, c)"), run(".why (path, a, c)\n.why (path, b, c)"));
  EXPECT_EQ(run(".why (path, c, a)"), "(path, c, a) does not hold; .whynot shows what is missing\n");
  EXPECT_THAT(run(".whynot (path, c, a)"), HasSubstr("(edge, c, a)"));
  EXPECT_THAT(run(".whynot (path, c, ?)"), HasSubstr("without unknowns"));
  EXPECT_THAT(run(".explain step"), HasSubstr("edge"));
  EXPECT_THAT(run(".explain ?- (path, a, x0)"), HasSubstr("path"));
  for (const std::string command : {".why (path, a, c)", ".whynot (path, c, a)", ".boxes step"}) {
    const std::string json = run(command + " --json");
    EXPECT_THAT(json, testing::StartsWith("{"));
    EXPECT_EQ(run(".set reports json\n" + command + "\n.set reports text"), json);
  }
  EXPECT_EQ(run(".why (path, a, c) proof.dot"), "");
  EXPECT_THAT(read("proof.dot"), AllOf(HasSubstr("digraph"), HasSubstr("(edge, a, b)")));
}

TEST_F(Commands, GraphsEscapeTheirLabels) {
  ASSERT_EQ(run(std::string(kPaths) +
                R"((road, "a\"];x\\N", "&lt;", 5). rule (path, x0, x1) and non (edge, x0, x1) => (far, x0).
    .graph road road.dot
    .graph rules rules.dot)"),
            "");
  EXPECT_THAT(read("road.dot"),
              AllOf(HasSubstr(R"("a\"];x\\N")"), HasSubstr("&amp;lt;"), HasSubstr("n0 -> n1 [label=\"5\"")));
  EXPECT_THAT(read("rules.dot"), AllOf(HasSubstr("\"base, step\""), HasSubstr("arrowhead=odot")));
}

TEST_F(Commands, BackupAndCompactKeepEverything) {
  EXPECT_THAT(enter(".backup copy"), HasSubstr("needs a database on disk"));
  open_stored();
  ASSERT_EQ(enter("(junk, j1, j2, j3).\n" + std::string(kPaths) +
                  "non (junk, ?, ?, ?). let $v = <c, {fresh}>.\n.watch (path, a, ?)"),
            "");
  EXPECT_THAT(enter(".begin\n.compact"), HasSubstr("inside a transaction"));
  EXPECT_EQ(enter(".rollback\n.backup copy\n.compact\nprint $v. (edge, c, d).\n.check"),
            "<c, {fresh}>\n+ (path, a, d)\nok\n");
  open_stored("copy");
  EXPECT_EQ(enter(".count path\n.check"), "path\t3\nok\n");
}

TEST_F(Commands, CompactKeepsTheNumbersOfOrdAndAutoinc) {
  for (const std::string functor : {"ord(a)", "autoinc()"}) {
    open_stored(functor);
    write("n.dl", ".decl s(a: symbol)\n.decl n(a: symbol, i: number)\nn(a, " + functor + ") :- s(a).\n");
    const std::string before = enter("(junk, j, k).\n.read n.dl\n(s, a). (s, b). non (junk, ?, ?).\n?- (n, x0, x1).");
    open_stored(functor);
    EXPECT_EQ(enter(".compact\n(s, c). (s, d).\n?- (n, x0, x1) and x0 < c.\nprint #{x1 : (n, ?, x1)}.\n.check"),
              before + "4\nok\n");
  }
}

// What `.watch` has printed adds up to what a query sees, and to what a database rebuilt from `.dump` derives.
TEST_F(Commands, WatchAndDumpAgreeWithQueriesAfterRandomSteps) {
  const std::vector<std::string> steps{"(e, N, N).",
                                       "(e, N, N); (e, N, N); (e, N, N).",
                                       "non (e, N, ?).",
                                       "(p, N, N).",
                                       "non (p, ?, N).",
                                       "rule a: (e, x0, x1) => (p, x0, x1).",
                                       "rule a: (e, x0, x1) and x0 != N => (p, x1, x0).",
                                       "rule b: (p, x0, x1) and (e, x1, x2) => (p, x0, x2).",
                                       "rule c: (e, x0, ?) and (e, ?, x1) and non (p, x0, x1) => (q, x0, x1).",
                                       "rule d: (p, x0, ?) => (n, x0, count{(p, x0, ?)}).",
                                       "rule f: (q, N, N) => non ().",
                                       ".drop a",
                                       ".drop b",
                                       ".drop c",
                                       ".drop d",
                                       ".drop f",
                                       ".begin",
                                       ".commit",
                                       ".rollback"};
  const std::string watch = ".watch (x0, ?, ?)";
  const std::string ask = "?- (x0, x1, x2).";
  std::mt19937 random(1);
  std::set<std::string> watched;
  open_stored();
  ASSERT_EQ(enter(watch), "");
  for (int count = 0; count < 400; ++count) {
    std::string step = steps[random() % steps.size()];
    for (char& letter : step) letter = letter == 'N' ? static_cast<char>('0' + random() % 5) : letter;
    for (const std::string& line : lines_of(enter(step))) {
      if (line.starts_with("+ ")) ASSERT_TRUE(watched.insert(line.substr(2)).second) << count << ' ' << line;
      if (line.starts_with("- ")) ASSERT_EQ(watched.erase(line.substr(2)), 1) << count << ' ' << line;
    }
    if (db().in_transaction()) continue;
    if (random() % 16 == 0) open_stored();
    std::set<std::string> seen;
    std::set<std::string> rebuilt;
    const auto into = [](std::set<std::string>& rows) {
      return [&rows](std::span<const Value> row) {
        return rows.insert('(' + row[0].text() + ", " + row[1].text() + ", " + row[2].text() + ')').second;
      };
    };
    ASSERT_EQ(said(db().query(std::string(watch).append("\n").append(ask), {}, into(seen))), "");
    ASSERT_EQ(Database().query(run(".dump") + ask, {}, into(rebuilt)).text(), "");
    ASSERT_EQ(seen, watched) << count << ' ' << step;
    ASSERT_EQ(seen, rebuilt) << count << ' ' << step;
  }
}

}  // namespace
}  // namespace associon
