#include <fmt/core.h>
#include <gmock/gmock.h>

#include <array>
#include <set>
#include <sstream>

#include "tests/query/souffle/fixture.hpp"

namespace associon {
namespace {

using testing::Contains;
using testing::HasSubstr;

std::string repeated(const std::string& text, int count) {
  std::string all;
  for (int i = 0; i < count; ++i) {
    for (const char letter : text) all += letter == '#' ? std::to_string(i) : std::string(1, letter);
  }
  return all;
}

// The tables that -D- prints, as sorted lines that each start with their relation.
std::string as_lines(const std::string& printed) {
  std::multiset<std::string> lines;
  std::istringstream in(printed);
  std::string prefix;
  for (std::string line; std::getline(in, line);) {
    if (line == "---------------") {
      std::getline(in, prefix);
      std::getline(std::getline(in, line), line);
      prefix += '\t';
    } else if (line == "===============") {
      prefix.clear();
    } else {
      lines.insert(prefix + line);
    }
  }
  std::string all;
  for (const std::string& line : lines) all += line + '\n';
  return all;
}

TEST_F(Souffle, ProgramsGiveTheirExpectedRows) {
  int count = 0;
  for (const auto& entry : std::filesystem::directory_iterator(ASSOCION_SOURCE_DIR "/tests/query/souffle/programs")) {
    std::filesystem::path file = entry.path();
    if (file.extension() != ".dl") continue;
    open(false, true);
    const std::string rows = as_lines(run_file(file));
    EXPECT_EQ(rows, read_file(file.replace_extension(".out"))) << file;
    ++count;
  }
  EXPECT_GT(count, 0);
}

struct Refusal {
  std::string program;
  std::string message;
};

TEST_F(Souffle, FaultsAreRefusedWithTheirLine) {
  const std::vector<Refusal> refusals = {
      {"n(1)", "expected ':-' or '.'"},
      {"n(x) :- n(x) n(x).", "expected ',' or '.'"},
      {"n(1 +).", "expected a value"},
      {".decl count(x: number)", "not a keyword"},
      {"s(\"open).", "string is not closed"},
      {"s(\"\\q\").", "unknown escape"},
      {"/* open", "comment is not closed"},
      {"n(" + repeated("(", 5000) + "1" + repeated(")", 5000) + ").", "nested too deeply"},
      {"n(1" + repeated(" + 1", 5000) + ").", "nested too deeply"},
      {".functor f(number): number n(@f(1)).", "the functor `f` cannot be found"},
      {"n(@f(1)).", "functor `f` is not declared"},
      {".functor f(number): number n(@f(1, 2)).", "`@f` has 1 operand, not 2"},
      {".functor f(number): symbol n(@f(1)).", "type symbol, but number is needed"},
      {".functor f(number): number n(y) :- y = @@f x : 0, n(x).", "must have two operands"},
      {".limitsize n(n=many)", "needs a number of rows"},
      {".type L <: number .lattice L<> { Bottom -> 0 }", "has no `Lub`"},
      {".type L <: number .functor f(L): L .lattice L<> { Lub -> @f(_) }", "must take two values"},
      {".decl m(x: number<>)", "`number` is not a lattice"},
      {".decl m = debug_delta(none)", "`none` is not a relation"},
      {".pragma \"word-size\" \"16\"", "32 or 64"},
      {".pragma \"word-size\" \"32\" n(2147483648).", "out of the range"},
      {"s(x) :- s(x), match(\"(?=a)a\", x).", "in a regular expression is not supported"},
      {".input n(IO=kafka)", "IO=kafka is not supported"},
      {".input n(columns=\"0:1\")", "must give 1 positions"},
      {"m(1).", "`m` is not declared"},
      {".decl n(x: number)", "already declared"},
      {".decl m(x: number, x: number)", "already an attribute `x`"},
      {".decl m(x: int)", "type `int` is not defined"},
      {".decl m(x: number) eqrel", "two attributes of one type"},
      {".decl m(x: number) choice-domain y", "no attribute `y`"},
      {".type A = B .type B <: A", "in terms of itself"},
      {".type U = number | symbol", "mixes number with symbol"},
      {".type R = [x: number] .type S <: R", "cannot have subtypes"},
      {".type A = X {} .type B = X {}", "branch `X` is already defined"},
      {"n(1, 2).", "`n` has 1 attribute, not 2"},
      {"n(\"a\").", "type symbol, but number is needed"},
      {"n(x) :- s(x).", "`x` has type symbol"},
      {"n(1.5).", "type float"},
      {"n(nil).", "type record"},
      {"n(strlen(1)).", "symbol is needed"},
      {"n(9223372036854775808).", "out of the range"},
      {".decl u(x: unsigned) u(-1).", "out of the range"},
      {".type R = [x: number] .decl r(x: R) r([1, 2]).", "`R` has 1 field, not 2"},
      {".type A <: symbol .decl a(x: A) a(x) :- s(x).", "attribute `x` of `a` has type `A`"},
      {".type A <: symbol .type B <: symbol .decl a(x: A) .decl b(x: B) s(x) :- a(x), b(x).", "`B` is needed"},
      {"n(x) :- !n(x).", "`x` is not grounded"},
      {"n(x) :- n(y), x < y.", "`x` is not grounded"},
      {"n(x) :- s(\"a\"), (n(x) ; s(\"b\")).", "`x` is not grounded"},
      {"n(_) :- s(\"a\").", "nothing gives this a value"},
      {"n(x) :- n(x), x != _.", "`_` cannot be compared"},
      {"n(c + strlen(x)) :- c = count : s(x).", "bound only inside this `count`"},
      {"n(a) :- a = count : { s(x), strlen(x) = b }, b = count : { s(x), strlen(x) = a }.", "is not grounded"},
      {"n(c) :- c = count : { s(\"a\") ; s(\"b\") }.", "cannot hold a disjunction"},
      {"n(autoinc()) :- n(_).", "recursive rule cannot use `autoinc`"},
      {".decl i(x: number) inline i(x) :- i(x + 1). n(x) :- i(x).", "cannot be inlined"},
      {"n(x) <= s(y) :- true.", "two atoms of one relation"},
      {".init a = Missing", "`Missing` is not defined"},
      {".comp C<T> {} .init c = C", "has 1 parameters, not 0"},
      {".comp C : C {} .init c = C", "without end"},
      {".comp C { .init inner = C } .init c = C", "without end"},
      {".comp B { .decl r() } .comp C : B { .override r } .init c = C", "cannot be overridden"},
      {"n(1). n(2) :- !n(3).", "cycle"},
      {"n(1 / 0).", "division by zero"},
      {"n(to_number(\"many\")).", "does not start with a number"},
  };
  for (const auto& [program, message] : refusals) {
    const std::string errors = run(".decl n(x: number) .decl s(x: symbol) .printsize n, s\n" + program);
    EXPECT_THAT(errors, testing::AllOf(testing::StartsWith("2: "), HasSubstr(message))) << program.substr(0, 200);
  }
}

TEST_F(Souffle, PlacesSurviveIncludesAndMacros) {
  write("part.dl", ".decl a(x: number)\n\n\na(\"one\").\n");
  EXPECT_THAT(run("#define TWO 2\n.include \"part.dl\"\na(TWO).\n\na(y).\n"),
              testing::MatchesRegex("4: this has type symbol.*\n5: variable `y` is not grounded\n"));
  EXPECT_THAT(run("\n.include \"absent.dl\""), HasSubstr("program.dl:2: cannot find the included file absent.dl"));
  EXPECT_THAT(run(".include \"program.dl\""), HasSubstr("includes nest too deeply"));
  EXPECT_THAT(run("#include \"absent.dl\"\n"), HasSubstr("absent.dl"));
}

TEST_F(Souffle, ReadsAndWritesDelimitedFiles) {
  write("a.facts", "007\t007\textra\n\"q\"\t-1\textra\n");
  write("more.txt", "id;name\n3;c\n");
  EXPECT_EQ(run(R"dl(.decl a(name: symbol, n: number)
    .input a
    .input a(filename="more.txt", delimiter=";", headers=true, columns="1:0")
    .output a
    .output a(filename="a.txt", delimiter="|", headers=true)
    .output a(IO=stdout, name="shown"))dl"),
            "---------------\nshown\n===============\n\"q\"\t-1\n007\t7\nc\t3\n===============\n");
  EXPECT_EQ(read("a.csv"), "\"q\"\t-1\n007\t7\nc\t3\n");
  EXPECT_EQ(read("a.txt"), "name|n\n\"q\"|-1\n007|7\nc|3\n");
  EXPECT_THAT(warnings, Contains(HasSubstr("a.facts")));
}

TEST_F(Souffle, ADelimiterMayBeEscapedTwice) {
  write("a.facts", "1\t2\n");
  ASSERT_EQ(run(R"dl(.decl a(x: number, y: number) .input a(delimiter="\\t") .output a(delimiter="\\t|"))dl"), "");
  EXPECT_EQ(read("a.csv"), "1\t|2\n");
}

TEST_F(Souffle, EachFormReadsWhatItWrote) {
  const std::string schema = R"dl(.type List = [head: symbol, tail: List]
    .type Tree = Leaf {} | Fork {left: Tree, weight: float, label: symbol}
    .decl a(l: List, t: Tree, u: unsigned)
    )dl";
  for (const char* options :
       {"filename=\"a.txt\"", "filename=\"a.gz\", compress=true", "filename=\"a.rfc\", rfc4180=true", "IO=jsonfile",
        "IO=jsonfile, format=object", "IO=sqlite"}) {
    open();
    ASSERT_EQ(run(fmt::format("{}{}{})", schema,
                              R"dl(a(["x y", ["z", nil]], $Fork($Leaf(), 0.5, "top"), 0 - 1). .output a()dl", options)),
              "");
    open();
    ASSERT_EQ(run(fmt::format("{}.output a .input a({})", schema, options)), "") << options;
    EXPECT_EQ(read("a.csv"), "[x y, [z, nil]]\t$Fork($Leaf, 0.5, top)\t18446744073709551615\n") << options;
  }
}

TEST_F(Souffle, AChoiceKeepsAllRowsOfAnInput) {
  write("c.facts", "1\t5\n1\t6\n");
  ASSERT_EQ(run(".decl c(a: number, b: number) choice-domain a .input c .output c c(1, 0). c(2, 8). c(2, 9)."), "");
  EXPECT_EQ(read("c.csv"), "1\t5\n1\t6\n2\t8\n");
}

TEST_F(Souffle, AParameterMayHaveTheNameOfAComponent) {
  EXPECT_EQ(run(R"dl(.comp Base { .decl r(x: number) r(1). } .comp More : Base { r(2). }
    .comp Holder<Base> { .init held = Base } .comp Outer<Base> : Base { .init holder = Holder<Base> }
    .init outer = Outer<More> .printsize outer.holder.held.r)dl"),
            "outer.holder.held.r\t2\n");
}

TEST_F(Souffle, PatternsHaveTheClassesOfTheCLocale) {
  for (const auto& [pattern, matching, other] :
       std::vector<std::array<std::string, 3>>{{"[[:w:]]+", "a_1", "a-"},
                                               {"[^[:D:][:s:]]", "a", " "},
                                               {"[[.a.]-c[.hyphen.]]", "-", "d"},
                                               {"[[=a=]]", "A", "b"},
                                               {"a{02,010}", "aaaaaaaaaa", "a"},
                                               {"a{00}b", "b", "ab"}}) {
    EXPECT_EQ(run(fmt::format(R"dl(.decl r() .printsize r r() :- match("{0}", "{1}"), !match("{0}", "{2}").)dl",
                              pattern, matching, other)),
              "r\t1\n")
        << pattern;
  }
}

TEST_F(Souffle, AFunctorMayBeAFunctionOfTheEmbeddingProgram) {
  const Function twice{.name = "twice", .arity = 1, .apply = [](auto operands, auto results) {
                         for (std::size_t i = 0; i < results.size(); ++i) {
                           const std::int64_t number = operands[i].integer();
                           if (number != 0) results[i] = number > 0 ? Argument(2 * number) : Argument("negative");
                         }
                         return Status{};
                       }};
  open(true);
  ASSERT_TRUE(database().add_function(twice).ok());
  ASSERT_EQ(run(".functor twice(number): number .decl a, b(x: number) a(0). a(1). b(@twice(x)) :- a(x)."), "");
  open(true);
  EXPECT_EQ(enter("?- (b, x0)."), "2\n");
  EXPECT_THAT(enter("(a, 2)."), HasSubstr("`twice` cannot be found"));
  ASSERT_TRUE(database().add_function(twice).ok());
  EXPECT_EQ(enter("(a, 3). ?- (b, x0)."), "2\n6\n");
  EXPECT_THAT(enter("(a, -1)."), HasSubstr("not of type `number`"));
}

TEST_F(Souffle, TheOutputFolderIsMade) {
  write("program.dl", ".decl a(x: number) a(1). .output a");
  ASSERT_TRUE(Database({.output_folder = folder / "new" / "out"}).run_file(folder / "program.dl").ok());
  EXPECT_EQ(read("new/out/a.csv"), "1\n");
}

TEST_F(Souffle, LongListsAreReadAndWritten) {
  const std::string list = repeated("[#, ", 100'000) + "nil" + repeated("]", 100'000) + "\n";
  write("a.facts", list);
  ASSERT_EQ(run(".type List = [head: number, tail: List] .decl a(l: List) .input a .output a"), "");
  EXPECT_TRUE(read("a.csv") == list);
}

TEST_F(Souffle, BadInputsAreErrors) {
  const std::string program = ".type P = [x: number] .decl a(p: P) .input a .printsize a";
  EXPECT_THAT(run(program), HasSubstr("a.facts"));
  write("a.facts", "[1]\n[1, 2]\n");
  EXPECT_THAT(run(program), testing::StartsWith("2: "));
  EXPECT_EQ(run(".decl idle(x: number) .input idle .decl b() b(). .printsize b"), "b\t1\n");
  EXPECT_THAT(warnings, Contains(HasSubstr("idle.facts is missing")));
}

TEST_F(Souffle, LargeProgramsRun) {
  EXPECT_EQ(run(".decl seed(x: number) seed(1). .printsize r999\n" +
                repeated(".decl r#(x: number) r#(x + #) :- seed(x).\n", 1000)),
            "r999\t1\n");
  open();
  EXPECT_EQ(
      run(".decl wide(" + repeated("c#: number, ", 63) + "last: number) .printsize wide wide(" + repeated("#, ", 63) +
          "0). wide(" + repeated("x#, ", 63) + "n + 1) :- wide(" + repeated("x#, ", 63) + "n), n < 9."),
      "wide\t10\n");
  open();
  EXPECT_EQ(
      run(".decl n, r(x: number) .printsize r n(range(0, 50)). r(x) :- n(x)" + repeated(", (x < # ; x > #)", 30) + "."),
      "r\t20\n");
}

const std::string kReach = R"dl(.decl edge, path(a: number, b: number)
  .input edge
  .printsize path
  path(a, b) :- edge(a, b).
  path(a, c) :- path(a, b), edge(b, c).
  )dl";

TEST_F(Souffle, AStoredProgramFollowsItsInputs) {
  write("edge.facts", "1\t2\n2\t3\n");
  write("rules.dl", kReach);
  open(true);
  ASSERT_EQ(run(".include \"rules.dl\""), "path\t3\n");
  std::filesystem::remove(folder / "rules.dl");
  open(true);
  EXPECT_EQ(enter("(edge, 3, 4). ?- (path, 1, x0)."), "2\n3\n4\n");
  EXPECT_THAT(enter(".why (path, 1, 3)\n"), HasSubstr("(edge, 2, 3)"));
  EXPECT_EQ(enter("non (edge, 2, 3). ?- (path, 1, x0)."), "2\n");

  write("edge.facts", "1\t2\n5\t1\n");
  EXPECT_EQ(run(kReach + "path(b, b) :- edge(_, b)."), "path\t5\n");
  EXPECT_EQ(enter("?- (edge, x0, x1)."), "1\t2\n5\t1\n");
  EXPECT_EQ(run(".decl edge(a: number, b: number) edge(7, 8). .printsize edge"), "edge\t1\n");
  EXPECT_EQ(enter(".drop program.dl\n?- (edge, x0, x1)."), "");
}

TEST_F(Souffle, SelectionsAndClassesStayLive) {
  write("same.facts", "1\t2\n2\t3\n");
  write("offer.facts", "a\t5\na\t7\n");
  open(true);
  ASSERT_EQ(run(R"dl(.decl same(a: number, b: number) eqrel
    .decl offer, cheapest, dearest(item: symbol, price: number)
    .decl chosen(item: symbol, price: number) choice-domain item
    .input same, offer
    cheapest(i, p), dearest(i, p), chosen(i, p) :- offer(i, p).
    cheapest(i, p) <= cheapest(i, q) :- q < p.
    dearest(i, p) <= dearest(i, q) :- p - q < 0.)dl"),
            "");
  const std::string prices = "?- (cheapest, a, x0) and (dearest, a, x1) and (chosen, a, x2).";
  open(true);
  EXPECT_EQ(enter("(same, 9, 3). ?- (same, 1, x0)."), "1\n2\n3\n9\n");
  EXPECT_EQ(enter("non (same, 2, 3). ?- (same, 3, x0)."), "3\n9\n");
  EXPECT_EQ(enter(prices), "5\t7\t5\n");
  EXPECT_EQ(enter("(offer, a, 6); non (offer, a, 5); non (offer, a, 7)." + prices), "6\t6\t6\n");

  ASSERT_EQ(enter(".dump dump.assoc\n"), "");
  open();
  ASSERT_EQ(run_file(folder / "dump.assoc"), "");
  EXPECT_EQ(enter("(offer, a, 8). ?- (dearest, a, x0)."), "8\n");
}

TEST_F(Souffle, AStoredValueOfTheWrongTypeIsAnError) {
  open(true);
  ASSERT_EQ(run(".decl a, b(x: number) b(x + 1) :- a(x)."), "");
  EXPECT_THAT(enter("(a, text)."), HasSubstr("not of its declared type"));
  EXPECT_EQ(enter("(a, 1). ?- (b, x0)."), "2\n");
}

}  // namespace
}  // namespace associon
