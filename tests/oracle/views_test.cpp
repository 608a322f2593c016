#include <gtest/gtest.h>

#include <algorithm>

#include "tests/oracle/trial.hpp"
#include "tests/oracle/writer.hpp"

// The same random rules as stored rules, as views and as the rules of `with` must give the same answers, whichever
// columns a query binds. The other tests hold stored rules against the model.
namespace oracle {
namespace {

struct Shape {
  std::string name;
  int arity = 0;
};

// Three databases that get the same changes.
class ViewTrial {
 public:
  ViewTrial(const Setting& setting, bool stored)
      : rules_(setting, stored), views_(setting, stored), plain_(setting, stored) {}

  // A rule that is refused must be refused as a view too.
  void define(const std::string& rule) {
    const std::string name = "v" + std::to_string(local_rules_.size());
    if (is_over_) return;
    if (const Outcome outcome = rules_.enter("rule " + name + ": " + rule + "."); outcome.error) {
      const bool is_cycle = outcome.error->find("form a cycle") != std::string::npos;
      if (is_cycle) {
        EXPECT_TRUE(enter_in_views("view " + name + ": " + rule + ".").error) << log_;
      }
      return;
    }
    local_rules_.push_back(rule);
    const Outcome outcome = enter_in_views("view " + name + ": " + rule + ".");
    EXPECT_FALSE(outcome.error) << log_ << *outcome.error;
  }

  // Stored rules may fail on a change, where views fail only once they are read. Such a change is left out.
  void change(const std::string& line) {
    if (is_over_) return;
    const Outcome expected = rules_.enter(line);
    if (expected.error && !is_refusal(*expected.error)) return;
    expect_same(expected, enter_in_views(line), "views");
    if (!expected.error && has_plain_) plain_.enter(line);
  }

  // A definition or a statement that reads the rules, which the database without them cannot follow.
  void read_and_write(const std::string& line) {
    has_plain_ = false;
    change(line);
  }

  void ask(const std::string& query) {
    if (is_over_) return;
    const Outcome expected = rules_.enter(query + ".");
    if (expected.error) return;
    expect_same(expected, enter_in_views(query + "."), "views");
    if (has_plain_ && !local_rules_.empty())
      expect_same(expected, plain_.enter("with { " + join(local_rules_, "; ") + " } " + query + "."), "with");
    for (const std::vector<Row>& rows : expected.answers) rows_ += rows.size();
  }

  // In a loop, so that the later turns have parameters and kept plans.
  void ask_every_pattern(Dice& dice, const Shape& shape, int greatest) {
    for (int bound = 0; bound < 1 << shape.arity; ++bound) {
      Texts fixed = {shape.name};
      Texts varying = fixed;
      for (int column = 0; column < shape.arity; ++column) {
        const bool is_bound = (bound >> column & 1) != 0;
        const std::string unknown = "x" + std::to_string(column);
        fixed.push_back(is_bound ? std::to_string(dice.between(0, greatest)) : unknown);
        varying.push_back(is_bound && dice.percent(70) ? "$n" : fixed.back());
      }
      ask("?- (" + join(fixed, ", ") + ")");
      if (varying == fixed || is_over_ || !dice.percent(40)) continue;
      const std::string loop = "forall $n in range(0, 4) do ?- (" + join(varying, ", ") + ") end.";
      expect_same(rules_.enter(loop), enter_in_views(loop), "views");
    }
  }

  std::size_t rows() const { return rows_; }

 private:
  static bool is_refusal(const std::string& error) {
    return error.find("the constraint") != std::string::npos || error.find("is declared as") != std::string::npos;
  }

  Outcome enter_in_views(const std::string& line) {
    log_ += line + "\n";
    return views_.enter(line);
  }

  void expect_same(const Outcome& expected, const Outcome& found, const char* kind) {
    if (is_over_ || (expected.error.has_value() == found.error.has_value() && expected.answers == found.answers))
      return;
    is_over_ = true;
    const auto shown = [](const Outcome& outcome) {
      std::string all = outcome.error.value_or("");
      for (const std::vector<Row>& rows : outcome.answers) {
        for (const Row& row : rows) all += "(" + text(row) + ") ";
        all += "| ";
      }
      return all;
    };
    ADD_FAILURE() << log_ << "rules: " << shown(expected) << "\n" << kind << ": " << shown(found);
  }

  Engine rules_;
  Engine views_;
  Engine plain_;
  Texts local_rules_;
  std::string log_;
  std::size_t rows_ = 0;
  bool has_plain_ = true;
  bool is_over_ = false;
};

std::string renamed_heads(const std::string& rule) {
  std::string renamed = rule;
  for (std::size_t at = renamed.rfind(" => ("); at != std::string::npos; at = renamed.find(" and (", at + 1))
    renamed.insert(renamed.find('(', at) + 1, "kept_");
  return renamed;
}

void try_random_rules(std::uint64_t count, bool expressions, bool restarts, bool readers) {
  const std::vector<Shape> derived = {{"p", 2}, {"q", 2},  {"r", 1},  {"p", 3}, {"s", 2},
                                      {"w", 3}, {"lo", 2}, {"lo", 3}, {"hi", 2}};
  std::size_t rows = 0;
  for_each_seed(count, [&](std::uint64_t seed) {
    Dice dice(seed);
    const int greatest = dice.between(3, 7);
    Writer writer(dice, expressions, greatest);
    ViewTrial trial(Setting::numbered(seed), restarts);
    trial.change(writer.facts(dice.between(15, 60)) + ".");
    for (int i = dice.between(3, 10); i > 0; --i) trial.define(writer.rule());
    for (int step = 0; step < 8; ++step) {
      const std::string name = std::to_string(dice.below(3));
      if (readers && dice.percent(50))
        trial.read_and_write("rule k" + name + ": " + renamed_heads(writer.rule()) + ".");
      if (readers && dice.percent(20)) trial.read_and_write("rule c" + name + ": " + writer.constraint() + ".");
      if (readers && dice.percent(10))
        trial.read_and_write("trigger t" + name + ": " + renamed_heads(writer.rule()) + ".");
      if (readers && dice.percent(30)) trial.read_and_write(writer.rule() + ".");
      if (restarts && dice.percent(40)) trial.change(kRestart);
      trial.change(writer.change() + ".");
      if (dice.percent(20)) trial.change(writer.change() + "; (e, 0, 0) => non ().");
      if (readers) trial.ask(dice.pick({"?- (x0, x1)", "?- (x0, x1, x2)", "?- (x0, x1, x2)", "?- (x0, x1, x2, x3)"}));
      if (!readers) trial.ask_every_pattern(dice, dice.pick(derived), greatest);
      for (int i = 0; i < 3; ++i) trial.ask(writer.query());
    }
    rows += trial.rows();
  });
  EXPECT_GT(rows, count);
}

TEST(Views, AgreeWithRules) { try_random_rules(15, false, false, false); }
TEST(Views, AgreeWithRulesThatCompute) { try_random_rules(15, true, false, false); }
TEST(Views, AgreeWithRulesAcrossReopens) { try_random_rules(3, true, true, false); }
TEST(Views, AreReadByRulesConstraintsTriggersAndStatements) { try_random_rules(15, true, false, true); }
TEST(Views, AreReadByRulesAcrossReopens) { try_random_rules(3, false, true, true); }

// A change must be refused for a key or a kind under views just when it is under rules.
TEST(Views, AreCheckedAgainstTheirDeclarations) {
  const Texts rules = {
      "(e, ?a, ?b) and (f, ?b, ?c) => (p, ?a, ?c)",
      "(e, ?a, ?b) and non (f, ?b, ?) => (p, ?b, ?a)",
      "(q, ?a, ?b) and (a, ?a) => (p, ?a, ?b)",
      "(f, ?a, ?b) and non (q, ?a, ?) => (p, ?a, ?b)",
      "(a, ?a) and ((e, ?a, ?b) or (q, ?b, ?a)) => (p, ?a, ?b)",
      "(a, ?a) and ?n = count{(f, ?a, ?)} => (p, ?a, ?n)",
      "(e, ?a, ?b) and #f{?b} = 1 => (p, ?a, ?b)",
      "(p, ?a, ?b) and (f, ?b, ?c) and (a, ?c) => (p, ?c, ?a)",
      "(lo, ?a, ?b) and (a, ?b) => (p, ?b, ?a)",
  };
  std::size_t rows = 0;
  for_each_seed(12, [&](std::uint64_t seed) {
    Dice dice(seed);
    const auto node = [&] { return dice.percent(6) ? "n" : std::to_string(dice.below(7)); };
    const auto fact = [&] {
      const std::string name = dice.pick({"e", "e", "e", "f", "f", "f", "a", "a", dice.pick({"p", "q"})});
      return name == "a" ? "(a, " + node() + ")" : join({"(", name, ", ", node(), ", ", node(), ")"});
    };
    ViewTrial trial(Setting::numbered(seed), seed % 4 == 0);
    trial.change("?i in range(100, 130) => (e, ?i, ?i + 100) and (f, ?i + 200, ?i + 300).");
    trial.define("(f, ?a, ?b) and (a, ?b) => (q, ?a, ?b)");
    trial.define("(q, ?a, ?b) and (e, ?b, ?c) => (q, ?a, ?c)");
    trial.define("(e, ?a, ?b) and ?b != n => (lo, ?a, least ?b)");
    for (int i = 0; i < 2; ++i) trial.define(dice.pick(rules));
    trial.read_and_write(dice.pick(
        {"relation p(a, b) key(a).", "relation p(a: number, b) key(b).", "relation p(a: number, b: number)."}));
    Texts facts = {fact()};
    for (int step = 0; step < 40; ++step) {
      if (seed % 4 == 0 && dice.percent(10)) trial.change(kRestart);
      trial.change(dice.percent(30) ? "non " + dice.pick(facts) + "." : facts.emplace_back(fact()) + ".");
    }
    trial.ask("?- (p, ?a, ?b)");
    rows += trial.rows();
  });
  EXPECT_GT(rows, 12);
}

// The shapes that the rewrite treats apart, which random rules seldom have, and some that only look like them.
const Texts kExitRules = {
    "(e, ?a, ?b) => (p, ?a, ?b)",
    "(f, ?a, ?b) and ?a != ?b => (p, ?b, ?a)",
    "(a, ?a) => (p, ?a, ?a)",
    "(a, ?a) => (p, 1, ?a)",
    "(t, ?l, ?a, ?b) => (w, ?l, ?a, ?b)",
    "(e, ?a, ?b) => (w, 0, ?a, ?b)",
    "(e, ?a, ?b) and (f, ?b, ?) => (bad, ?a)",
    "(f, ?a, ?b) => (g, ?a, ?b)",
    "(t, ?a, ?b, ?d) => (lo, ?a, ?b, least ?d)",
    "(e, ?a, ?b) => (odd, ?a, ?b)",
};
const Texts kOtherRules = {
    "(p, ?a, ?b) and (e, ?b, ?c) => (p, ?a, ?c)",
    "(e, ?a, ?b) and (p, ?b, ?c) => (p, ?a, ?c)",
    "(p, ?a, ?b) and (p, ?b, ?c) => (p, ?a, ?c)",
    "(f, ?a, ?b) and (p, ?b, ?c) => (p, ?a, ?c)",
    "(p, ?a, ?b) and (g, ?b, ?c) => (p, ?a, ?c)",
    "(p, ?a, ?b) and (e, ?b, ?c) and ?a != ?c => (p, ?a, ?c)",
    "(p, ?a, ?b) and (e, ?b, ?c) and non (bad, ?c) => (p, ?a, ?c)",
    "(e, ?a, ?b) and (p, ?b, ?c) and non (g, ?a, ?b) => (p, ?a, ?c)",
    "(p, ?a, ?b) and (p, ?b, ?c) and non (g, ?b, ?) => (p, ?a, ?c)",
    "(p, ?a, ?b) and (e, ?b, ?c) and count{(g, ?c, ?)} < 3 => (p, ?a, ?c)",
    "(p, ?a, ?b) and ?c = max{?m : (g, ?b, ?m) and non (bad, ?m)} => (p, ?a, ?c)",
    "(p, ?a, ?b) and (lo, ?b, ?c, ?d) and ?d < 5 => (p, ?a, ?c)",
    "(p, ?a, ?b) and ?c in g{?b} and #g{?c} > 0 => (p, ?a, ?c)",
    "(e, ?a, ?b) and 12 div ?b > 1 and (p, ?b, ?c) and non (zero, ?b) => (p, ?a, ?c)",
    "(a, ?a) and (p, ?a + 1, ?c) => (p, ?a, ?c)",
    "(e, ?a, ?b) and ((p, ?b, ?c) or (g, ?b, ?c)) => (p, ?a, ?c)",
    "(p, ?a, ?b) => (p, ?b, ?a)",
    "(p, ?b, ?a) or (p, ?a, ?m) and (p, ?m, ?b) => (p, ?a, ?b)",
    "(p, ?a, ?b) and (e, ?b, ?c) and #g[{?b, ?c}] < 4 => (p, ?a, ?c)",
    "(p, ?a, ?b) and (e, ?b, ?c) and #g[g{?c}] < 3 => (p, ?a, ?c)",
    "(e, ?u, ?a) and (p, ?u, ?v) and (e, ?v, ?b) => (p, ?a, ?b)",
    "(p, ?a, 2) and (e, ?a, ?b) => (p, ?b, 2)",
    "(w, ?l, ?a, ?b) and (w, ?l, ?b, ?c) => (w, ?l, ?a, ?c)",
    "(w, ?l, ?a, ?b) and (t, ?l, ?b, ?c) => (w, ?l, ?a, ?c)",
    "(e, ?l, ?m) and (w, ?m, ?a, ?b) => (w, ?l, ?a, ?b)",
    "(w, ?l, ?a, ?b) and (p, ?b, ?c) and non (p, ?c, ?b) => (w, ?l, ?a, ?c)",
    "(g, ?a, ?b) and (f, ?b, ?c) => (g, ?a, ?c)",
    "(f, ?a, ?b) and (g, ?b, ?c) and non (bad, ?b) => (g, ?a, ?c)",
    "(bad, ?b) and (f, ?a, ?b) and ?a < 3 => (bad, ?a)",
    "(lo, ?a, ?b, ?d) and (t, ?b, ?c, ?w) => (lo, ?a, ?c, least ?d + ?w)",
    "(t, ?a, ?b, ?w) and (lo, ?b, ?c, ?d) => (lo, ?a, ?c, least ?w + ?d)",
    "(lo, ?a, ?b, ?d) and (g, ?b, ?c) and non (bad, ?c) => (lo, ?a, ?c, least ?d + 1)",
    "(lo, ?a, ?b, ?d) and (lo, ?b, ?c, ?w) => (lo, ?a, ?c, least ?d + ?w)",
    "(lo, ?a, ?b, ?d) and (e, ?b, ?c) and ?d < 9 => (lo, ?a, ?c, least ?d + 2)",
    "(lo, ?a, ?b, ?d) and (t, ?b, ?c, ?w) => (lo, ?a, ?c, least ?d + ?w / 4)",
    "(odd, ?a, ?b) and (e, ?b, ?c) => (even, ?a, ?c)",
    "(even, ?a, ?b) and (e, ?b, ?c) => (odd, ?a, ?c)",
    "(even, ?a, ?b) and (f, ?b, ?c) and non (bad, ?b) => (odd, ?a, ?c)",
};
const Texts kJoiningQueries = {
    "?- (a, ?a) and (p, ?a, ?b)",
    "?- (a, ?b) and (p, ?a, ?b)",
    "?- (f, ?a, ?b) and non (p, ?a, ?b)",
    "?- (p, 1, ?b) and (p, ?b, 2)",
    "?- (a, ?a) and ?n = count{(p, ?, ?a)}",
    "?- (a, ?a) and (lo, ?a, ?b, ?d) and (w, ?, ?b, ?a)",
    "?- (a, ?a) and ?s = p{?a}",
    "?- (a, ?a) and ?s = p[{?a, ?a + 1}]",
    "?- (a, ?a) and ?s = w{[p{?a}], 1} + p[a]",
    "?- (p, ?a, ?a)",
    "?- (a, ?a) and (even, ?b, ?a + 1)",
};

void try_recursions(std::uint64_t count, int nodes, int edges) {
  const std::vector<Shape> derived = {{"p", 2}, {"p", 2}, {"w", 3}, {"lo", 3}, {"odd", 2}};
  std::size_t rows = 0;
  for_each_seed(count, [&](std::uint64_t seed) {
    Dice dice(seed);
    const auto node = [&] { return std::to_string(dice.below(nodes)); };
    const auto label = [&] { return std::to_string(dice.below(std::min(nodes, 9))); };
    const auto fact = [&] {
      const std::string name = dice.pick({"e", "e", "e", "f", "f", "t", "t", dice.pick({"a", "a", "a", "p"})});
      if (name == "t") return join({"(t, ", label(), ", ", label(), ", ", label(), ")"});
      return name == "a" ? "(a, " + node() + ")" : join({"(", name, ", ", node(), ", ", node(), ")"});
    };
    ViewTrial trial(Setting::numbered(seed), false);
    Texts facts(edges);
    std::ranges::generate(facts, fact);
    trial.change(join(facts, "; ") + ".");
    trial.define("() => (zero, 0)");
    for (const std::string& rule : kExitRules) {
      if (dice.percent(70)) trial.define(rule);
    }
    // One relation is given a few recursive rules, so that it is often linear, and is asked about most.
    const Shape main = dice.pick(derived);
    const auto is_for_main = [&](const std::string& rule) {
      return rule.find("=> (" + main.name + ",") != std::string::npos;
    };
    for (int own = dice.between(1, 2), others = dice.below(6); own > 0;) {
      const std::string rule = dice.pick(kOtherRules);
      if ((is_for_main(rule) ? own : others)-- > 0) trial.define(rule);
    }
    for (int step = 0; step < 2; ++step) {
      trial.ask_every_pattern(dice, main, main.arity == 3 ? std::min(nodes, 9) - 1 : nodes - 1);
      for (int i = 0; i < 3; ++i) trial.ask(dice.pick(kJoiningQueries));
      trial.change(join({"non ", dice.pick(facts), "; ", fact(), "."}));
    }
    trial.read_and_write("rule (a, ?a) and (p, ?a, ?b) and non (w, ?, ?b, ?a) => (kept, ?a, ?b).");
    trial.read_and_write("rule (kept, ?a, ?b) and (g, ?b, ?c) and non (p, ?c, ?a) => (kept, ?a, ?c).");
    for (int step = 0; step < 3; ++step) {
      trial.ask("?- (kept, ?a, ?b)");
      trial.change(join({"non ", dice.pick(facts), "; ", fact(), "."}));
    }
    rows += trial.rows();
  });
  EXPECT_GT(rows, count);
}

// Linear rules among three relations. All of one trial pass the same end along, but for a few that spoil it.
TEST(Views, AgreeWithRulesInMutualRecursions) {
  std::size_t rows = 0;
  for_each_seed(25, [&](std::uint64_t seed) {
    Dice dice(seed);
    const auto node = [&] { return std::to_string(dice.below(8)); };
    const auto fact = [&] {
      return join({"(", dice.pick({"e", "e", "f", "f", "p"}), ", ", node(), ", ", node(), ")"});
    };
    // `q` has its ends the other way round, and `w` a column more.
    const auto term = [&](const std::string& kept, const std::string& moved, const std::string& label) {
      return dice.pick({join({"(p, ", kept, ", ", moved, ")"}), join({"(q, ", moved, ", ", kept, ")"}),
                        join({"(w, ", label, ", ", kept, ", ", moved, ")"})});
    };
    ViewTrial trial(Setting::numbered(seed), false);
    Texts facts(18);
    std::ranges::generate(facts, fact);
    trial.change(join(facts, "; ") + ".");
    trial.define("(f, ?a, ?a) => (bad, ?a)");
    for (int i = dice.between(1, 2); i > 0; --i)
      trial.define("(e, ?a, ?b) => " + term(dice.pick({"?a", "?a", "?a", "1"}), "?b", "?a"));
    for (int i = dice.between(3, 6); i > 0; --i) {
      const std::string read =
          dice.percent(92) ? term("?a", "?b", dice.pick({"?l", "?l", "?b", "?", "1"})) : term("?b", "?a", "?l");
      const std::string step =
          dice.pick({"(e, ?b, ?c)", "(e, ?b, ?c)", "(f, ?c, ?b)", "?c = ?b", "((e, ?b, ?c) or (f, ?b, ?c))",
                     "(f, ?b, ?c) and non (bad, ?c)", "(e, ?b, ?c) and 12 div (?b + 1) > 1",
                     dice.pick({"(e, ?b, ?c) and ?a != ?c", "(p, ?b, ?c)"})});
      trial.define(join({read, " and ", step, " => ", term("?a", "?c", dice.pick({"?b", "?c", "2"}))}));
    }
    for (const Shape& shape : {Shape{"p", 2}, Shape{"q", 2}, Shape{"w", 3}}) {
      trial.ask_every_pattern(dice, shape, 7);
      trial.change(join({"non ", dice.pick(facts), "; ", fact(), "."}));
    }
    trial.read_and_write("rule (f, 1, ?b) and (p, ?a, ?b) and non (q, ?a, ?b) => (kept, ?a, ?b).");
    trial.change(join({"non ", dice.pick(facts), "; ", fact(), "."}));
    trial.ask("?- (kept, ?a, ?b)");
    rows += trial.rows();
  });
  EXPECT_GT(rows, 25);
}

TEST(Views, AgreeWithRulesInEveryShapeOfRecursion) { try_recursions(40, 9, 30); }
// These outgrow the kept plans.
TEST(Views, AgreeWithRulesInLargeRecursions) { try_recursions(3, 150, 700); }

}  // namespace
}  // namespace oracle
