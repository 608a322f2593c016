// What scripts cannot show well: limits, the canonical text, and where typed input ends.
#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "query/language/check.hpp"
#include "query/language/input.hpp"
#include "query/language/lower.hpp"
#include "query/language/parse.hpp"
#include "storage/value/text.hpp"

namespace associon::query::language {
namespace {

std::string repeated(const std::string& text, std::size_t times) {
  std::string all;
  for (std::size_t i = 0; i < times; ++i) all += text;
  return all;
}

class Language : public testing::Test {
 protected:
  static Script checked(const std::string& text, Reports& reports) {
    Script script = parse(text, 1, reports);
    const auto yes = [](std::string_view) { return true; };
    check(script, {yes, [] { return std::vector<std::string>(); }, yes, [](const Command&) { return std::nullopt; }},
          reports);
    return script;
  }

  static Script accepted(const std::string& text) {
    Reports reports;
    Script script = checked(text, reports);
    for (const Report& report : reports) ADD_FAILURE() << text.substr(0, 200) << ": " << report.message;
    return script;
  }

  Implication implication(const std::string& text) {
    return std::get<Rule>(std::get<Sentence>(accepted("trigger " + text + " .").items.at(0)).statements.at(0).is)
        .implication;
  }

  std::string canonical(const std::string& text) { return canonical_text(implication(text), environment_); }
  void set(const std::string& variable, const std::string& value) {
    variables_[variable] = parse_value(value, dictionary_).value_or(storage::kOm);
  }

  storage::Dictionary dictionary_;
  Variables variables_;
  Environment environment_{dictionary_, variables_};
};

TEST_F(Language, CanonicalTextIsOneSpellingThatReadsBackAsItself) {
  set("name", "path");
  set("word", "\"if\"");
  set("n", "-5");
  set("none", "om");
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"(p,1)", "() => (p, 1)"},
      {"((\"p\",x01)and((q,x1)and(r)))⇒(s,x1)", "(p, x1) and (q, x1) and (r) => (s, x1)"},
      {"((a) or (b)) and non ((c) and (d)) => non ()", "((a) or (b)) and non ((c) and (d)) => non ()"},
      {"(p, 1 - (2 - 3), (1 - 2) - 3, -(1 + 2), (1 * 2) + 3)",
       "() => (p, 1 - (2 - 3), 1 - 2 - 3, -(1 + 2), 1 * 2 + 3)"},
      {"(p, 1.0 * 2, 1e10, 2.50, 1e300)", "() => (p, 1.0 * 2, 10000000000.0, 2.5, 1e+300)"},
      {"(p, {2, $n, 2}, <$name, om>, 1 - $n)", "() => (p, {-5, 2}, <path>, 1 - -5)"},
      {"(p, #$name, #rel($name), $name(1), rel($name)(1), f[$name], f[path])",
       R"(() => (p, #"path", #path, "path"(1), path(1), f["path"], f[path]))"},
      {R"((p, rel("abs")(1), rel("sum"){1}, rel("f") + {}, #rel($word), $name - $name))",
       R"(() => (p, rel("abs")(1), rel("sum"){1}, rel("f") + {}, #rel("if"), "path" - "path"))"},
      {"x0 in $name + a and x0 != $none and x0 != om => (p)",
       R"(x0 in "path" + a and x0 != <>(1) and x0 != om => (p))"},
      {"(p, <(1 > 2), (if () then 1 else 2)>, (if () then 1 else 2) + 3)",
       "() => (p, <(1 > 2), (if () then 1 else 2)>, (if () then 1 else 2) + 3)"},
      {"(∀ ?a ∈ s, ?b ∈ t | ?a ≤ ?b) and (q) => (p)", "(forall ?a in s, ?b in t | ?a <= ?b) and (q) => (p)"},
      {"(p, {?a in s|?a>1}, {?a:(q,?a)}, count{(q,?)}, sum{?a:(q,?a)}, f{[s],1}, f(1:), f(1:2), least 1)",
       "() => (p, {?a in s | ?a > 1}, {?a : (q, ?a)}, count{(q, ?)}, sum{?a : (q, ?a)}, f{[s], 1}, f(1:), f(1:2), "
       "least 1)"},
      {R"((q, "Ann", end, "x", "a\n") => (p))", R"((q, "Ann", "end", "x", "a\n") => (p))"},
  };
  for (const auto& [written, expected] : cases) {
    EXPECT_EQ(canonical(written), expected);
    EXPECT_EQ(canonical(expected), expected);
  }
}

TEST_F(Language, ARuleThatWouldNotReadBackIsRefused) {
  EXPECT_THROW(canonical("(p, " + repeated("1 + if () then 1 else ", 200) + "1)"), storage::Error);
}

TEST_F(Language, ValuesReadBackAsTheyArePrinted) {
  const std::vector<std::string> values = {"-9223372036854775808",
                                           "1e-09",
                                           "Zoë",
                                           R"("a\"\n\u0001")",
                                           "<>",
                                           "{}",
                                           "<1, om, {a, <b>}>",
                                           repeated("<1, ", 100'000) + "{}" + repeated(">", 100'000)};
  for (const std::string& text : values) {
    EXPECT_EQ(storage::value_text(dictionary_, parse_value(text, dictionary_).value_or(storage::kOm)), text);
  }
  for (const char* text : {"", "om", "x0", "1 + 1", "a//b", " a", "<1,>", "{om}", "<1", "9223372036854775808", "-a"}) {
    EXPECT_FALSE(parse_value(text, dictionary_)) << text;
  }
}

TEST_F(Language, PlainFactsAreOneItemWhateverTheirDepth) {
  const std::string deep = repeated("<", 100'000) + repeated(">", 100'000);
  const Script script = accepted("\xEF\xBB\xBF" + repeated("(e, 1, \"a\").\r\n", 1000) + "(d, " + deep + ").");
  ASSERT_EQ(script.items.size(), 1U);
  std::vector<std::string> facts;
  for_each_fact(std::get<Facts>(script.items[0]), dictionary_, [&](storage::Id name, storage::Row row, Place) {
    facts.push_back(storage::associon_text(dictionary_, name, row));
  });
  ASSERT_EQ(facts.size(), 1001U);
  EXPECT_EQ(facts.front(), "(e, 1, a)");
  EXPECT_EQ(facts.back(), "(d, " + deep + ")");
}

TEST_F(Language, EveryKindOfNestingIsLimited) {
  const std::vector<std::pair<std::string, std::string>> forms = {{"(", ")"},
                                                                  {"<1 + 1, ", ">"},
                                                                  {"{1 + 1, ", "}"},
                                                                  {"abs(", ")"},
                                                                  {"f[", "]"},
                                                                  {"f{[", "]}"},
                                                                  {"non ", ""},
                                                                  {"#", ""},
                                                                  {"", " + 1"},
                                                                  {"", "(1)"},
                                                                  {"sum{", ": ()}"},
                                                                  {"if () then 1 else ", ""},
                                                                  {"exists ?a in s | ", ""}};
  for (const auto& [before, after] : forms) {
    accepted("print " + repeated(before, 100) + "$v" + repeated(after, 100) + " .");
    Reports reports;
    parse("print " + repeated(before, 20'000) + "$v" + repeated(after, 20'000) + " .", 1, reports);
    ASSERT_EQ(reports.size(), 1U) << before << after;
    EXPECT_NE(reports[0].message.find("nested more than"), std::string::npos) << reports[0].message;
  }
  Reports reports;
  parse(repeated("while () do ", 20'000), 1, reports);
  EXPECT_NE(reports.at(0).message.find("nested more than"), std::string::npos);
}

TEST_F(Language, TheLengthOfATermIsLimited) {
  accepted("(n, x0) => (out" + repeated(", x0", 1000) + ").");
  Reports reports;
  checked("(n, x0) => (out" + repeated(", x0", 1001) + "). ?- (n" + repeated(", ?", 1001) + ").", reports);
  ASSERT_EQ(reports.size(), 2U);
  EXPECT_EQ(reports[1].message, "a term can have at most 1000 components after its name");
}

TEST_F(Language, TheLengthOfAPlainFactIsLimited) {
  accepted("(n" + repeated(", 1", 1000) + ").");
  Reports reports;
  checked("(n" + repeated(", 1", 1001) + ").", reports);
  ASSERT_EQ(reports.size(), 1U);
  EXPECT_EQ(reports[0].message, "a term can have at most 1000 components after its name");
}

TEST_F(Language, ASubtractionNamesNoRelationOfARule) {
  Reports reports;
  checked("rule (n, x0) => (x0 - 1, a). rule (n, x0) => (agent-007, x0).", reports);
  ASSERT_EQ(reports.size(), 2U);
  EXPECT_EQ(reports[0].message, "in a rule the first component of a term must be a name");
  EXPECT_EQ(reports[1].hint, "put the name in quotes: \"agent-007\"");
}

TEST_F(Language, AlternativesAreNotMultipliedOut) {
  const matcher::Statement statement =
      lower(implication("(p, x0)" + repeated(" and ((a, x0) or (b, x0)) and (x0 = 1 or x0 > 2)", 30) + " => (q, x0)"),
            environment_);
  ASSERT_EQ(statement.left.literals.size(), 61U);
  EXPECT_TRUE(std::holds_alternative<matcher::Either>(statement.left.literals[1]));
  EXPECT_TRUE(std::holds_alternative<matcher::Test>(statement.left.literals[2]));
}

// A line that begins with `+` leaves the input incomplete.
TEST_F(Language, TypedInputIsCompleteWhereTheParserTakesIt) {
  const std::vector<std::vector<std::string>> inputs = {
      {"", "// (a", "(a). (b)."},
      {"+(a,", "+\"b.\", 1.5) // .", "."},
      {"+(a). /* .", "+.quit", "*/"},
      {".load a(.csv \"", ".boxes name", ".watch off"},
      {"+.why (a,", "1) proof.svg"},
      {"+.explain (a, x0)", "+and (b, x0) =>", "(c, x0)"},
      {".explain ?- (a, x0)", ".explain (a, x0) => (b, x0).", ".explain non (a, ?)"},
      {"+.boxes closure {", "+(a) => (b)", "}"},
  };
  for (const auto& lines : inputs) {
    InputState state;
    std::string text;
    for (const std::string& marked : lines) {
      const std::string line = marked.substr(marked.starts_with('+') ? 1 : 0) + '\n';
      state.feed(line);
      text += line;
      EXPECT_EQ(state.complete(), !marked.starts_with('+')) << text;
      if (state.complete()) accepted(text);
    }
  }
}

TEST_F(Language, ACommandKeepsItsArgumentsAsWritten) {
  const Script script =
      accepted(".load \"a // b.csv\"  into r // why\r\n.why (a, 1). out.dot\n.explain ?- (a, x0)\n and (b)");
  ASSERT_EQ(script.items.size(), 3U);
  EXPECT_EQ(std::get<Command>(script.items[0]).arguments, "\"a // b.csv\"  into r");
  EXPECT_EQ(std::get<Command>(script.items[1]).arguments, "out.dot");
  EXPECT_EQ(std::get<Ask>(std::get<Command>(script.items[2]).statement.value_or(Statement()).is).text,
            "?- (a, x0)\n and (b)");
}

}  // namespace
}  // namespace associon::query::language
