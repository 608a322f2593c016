#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <set>

#include "tests/oracle/dice.hpp"
#include "tests/oracle/trial.hpp"

// Recursions and aggregates on one small, dense graph that changes a fact at a time, so that rows often have other
// support, or only the support of a cycle.
namespace oracle {
namespace {

// The facts (a, node) and (t, node, node, weight).
class Graph {
 public:
  explicit Graph(Dice& dice) : dice_(dice), nodes_(dice.pick<int>({3, 5, 8, 14})) {
    for (int i = dice.between(nodes_, 3 * nodes_); i > 0; --i) facts_.insert(any_fact());
    facts_.insert({0});
  }

  const std::set<std::vector<int>>& facts() const { return facts_; }
  std::string all() const {
    Texts texts = {"(other, 0)"};
    for (const auto& fact : facts_) texts.push_back(text_of(fact));
    return join(texts, "; ") + ".";
  }

  std::string change() {
    Texts statements;
    for (int i = dice_.pick<int>({1, 1, 1, 1, 2, 4}); i > 0; --i) {
      const bool removes = !facts_.empty() && dice_.percent(50);
      const std::vector<int> fact = removes ? *std::next(facts_.begin(), dice_.below(facts_.size())) : any_fact();
      removes ? void(facts_.erase(fact)) : void(facts_.insert(fact));
      statements.push_back((removes ? "non " : "") + text_of(fact));
    }
    return join(statements, "; ") + ".";
  }

 private:
  std::vector<int> any_fact() {
    if (dice_.percent(15)) return {dice_.below(nodes_)};
    return {dice_.below(nodes_), dice_.below(nodes_), dice_.below(5)};
  }
  static std::string text_of(const std::vector<int>& fact) {
    Texts parts = {fact.size() == 1 ? "a" : "t"};
    for (const int part : fact) parts.push_back(std::to_string(part));
    return "(" + join(parts, ", ") + ")";
  }

  Dice& dice_;
  int nodes_;
  std::set<std::vector<int>> facts_;
};

constexpr const char* kDerived = "?- (p, x0); ?- (p, x0, x1); ?- (p, x0, x1, x2); ?- (q, x0); ?- (q, x0, x1).";

Texts best_rules(Dice& dice) {
  const std::string best = dice.pick({"least ", "greatest "});
  const bool least = best == "least ";
  const std::string onward = least ? "x1 + x3" : "x1 - x3";
  const std::string value = dice.pick({"max(x1, x3)", "min(x1, x3)", "x1 div 2", "x1 div 2 + x3", "x1 * 0 + x3", "x3",
                                       "x1", "(x1 + x3) div 2", onward, onward, "min(x1 + x3, 9)", "max(x1 - x3, 1)"});
  Texts rules = {"(a, x0) => (p, x0, " + best + dice.pick({"0", "7", "x0"}) + ")",
                 join({"(p, x0, x1) and (t, x0, x2, x3)",
                       !dice.percent(20) ? ""
                       : least           ? " and x1 < 8"
                                         : " and x1 > 0",
                       " => (p, x2, ", best, value, ")"})};
  if (dice.percent(30)) rules.push_back("(p, x0, ?) and (t, x2, x0, x3) => (p, x2, " + best + "x3)");
  if (dice.percent(25)) {
    rules.push_back("(p, x0, ?) and (t, x0, x1, 0) => (q, x1)");
    rules.push_back("(q, x0) => (p, x0, " + best + "x0)");
  }
  if (dice.percent(20))
    rules.push_back("(p, x0, x1) and (p, x2, x3) and (t, x0, x2, x4) => (p, x4, " + best + dice.pick({"min", "max"}) +
                    "(x1, x3))");
  return rules;
}

Texts other_rules(Dice& dice) {
  static const std::vector<Texts> all = {
      {"(a, x0) => (p, x0)", "(p, x0) and (t, x0, x1, ?) => (p, x1)"},
      {"(a, x0) => (p, x0)", "(p, x0) and (p, x1) and (t, x0, x1, x2) => (p, x2)",
       "(p, x0) and (t, x0, x1, 1) => (p, x1)"},
      {"(a, x0) => (p, x0, x0)", "(p, x0, x1) and (t, x1, x2, ?) => (p, x0, x2)"},
      {"(t, x0, x1, ?) => (p, x0, x1)", "(a, x0) => (p, x0, x0)", "(p, x0, x1) and (p, x1, x2) => (p, x0, x2)"},
      {"(t, x0, x1, 0) => (p, x0, x1)", "(p, x0, x1) => (p, x1, x0)", "(p, x0, x1) and (p, x1, x2) => (p, x0, x2)",
       "(p, x0, ?) and (t, x0, x1, 1) and non (a, x1) => (p, x1, x1)"},
      {"(a, x0) => (q, x0)", "(q, x0) and (t, x0, x1, x2) => (p, x1, x2)", "(p, x0, ?) => (q, x0)"},
      {"(a, x0) => (p, x0, least <0, x0>)", "(p, x0, <x1, ?>) and (t, x0, x2, x3) => (p, x2, least <x1 + x3, x0>)"},
      {"(a, x0) => (p, x0, least <0, x0>)", "(p, x0, <x1, x4>) and (t, x0, x2, x3) => (p, x2, least <x1 + x3, x4>)"},
      {"(a, x0) => (p, x0, least <0, x0>)",
       "(p, x0, <x1, x4>) and (t, x0, x2, x3) => (p, x2, least <max(x1, x3), x4>)"},
      {"(a, x0) => (p, x0, least <9, x0>)", "(p, x0, <x1, x4>) and (t, x0, x2, x3) => (p, x2, least <x4, x3>)"},
      {"(a, x0) => (p, x0, greatest <x0, a>)", "(p, x0, x1) and (t, x0, x2, ?) => (p, x2, greatest x1)"},
      {"x0 = sum{x1 : (t, ?, ?, x1)} and x2 = count{(t, x3, x4, ?) and non (a, x3)} => (p, x0, x2)",
       "(a, x0) and x1 = max{x2 : (t, x0, ?, x2)} => (q, x0, x1)"},
      {"(t, x0, ?, ?) and x1 = sum{x2 * 3 : (t, x0, ?, x2)} and x3 = min{x5 + x6 : (t, x0, x4, x5) and (t, x4, ?, "
       "x6)} => "
       "(p, x0, x1, x3)",
       "(a, x0) and count{(t, x1, x0, ?) and non (t, x0, x1, ?)} > 1 => (q, x0)"},
      {"(a, x0) => (p, x0)", "(p, x0) and (t, x0, x1, ?) and sum{x2 : (t, ?, x1, x2)} > 3 => (p, x1)"},
  };
  return dice.pick(all);
}

void try_rules(std::uint64_t count, Texts (*write)(Dice&)) {
  for_each_seed(count, [&](std::uint64_t seed) {
    Dice dice(seed);
    Graph graph(dice);
    Script script;
    for (const std::string& rule : write(dice))
      script.push_back(join({"rule r", std::to_string(script.size()), ": ", rule, "."}));
    script.insert(script.begin() + dice.below(script.size() + 1), graph.all());
    const bool stored = dice.percent(10);
    for (int step = 0; step < 24; ++step) {
      if (stored && dice.percent(15)) script.emplace_back(kRestart);
      if (dice.percent(8)) {
        script.insert(script.end(), {".begin", Graph(graph).change(), kDerived, ".rollback"});
      } else {
        script.push_back(graph.change());
      }
      script.emplace_back(kDerived);
    }
    expect_agreement(script, {Setting::numbered(seed)});
  });
}

TEST(Upkeep, BestValuesThatImproveAroundCycles) { try_rules(150, best_rules); }

TEST(Upkeep, RecursionsAndAggregates) { try_rules(150, other_rules); }

// The model does not read Soufflé's language. So what upkeep makes of a program is compared with a first run of it, and
// a first run with a program in which the rounds cannot be reordered or skipped.

std::string program_of(const std::string& rules) {
  return ".program \"p\" \".decl a(x: number) .decl t(x: number, y: number, w: number) " + rules + "\"";
}

std::vector<std::vector<Row>> first_run(const Graph& graph, const std::string& rules) {
  Engine engine({}, false);
  EXPECT_EQ(engine.enter(graph.all()).error, std::nullopt);
  EXPECT_EQ(engine.enter(program_of(rules)).error, std::nullopt) << rules;
  return engine.enter(kDerived).answers;
}

void follow_changes(std::uint64_t seed, const std::string& rules,
                    const std::function<std::vector<std::vector<Row>>(const Graph&)>& expected) {
  Dice dice(seed);
  Graph graph(dice);
  const bool stored = dice.percent(10);
  Script script = {graph.all(), program_of(rules)};
  std::vector<std::vector<std::vector<Row>>> answers = {{}, expected(graph)};
  for (int step = 0; step < 12; ++step) {
    if (stored && dice.percent(25)) {
      script.emplace_back(kRestart);
      answers.emplace_back();
    }
    script.push_back(graph.change());
    answers.push_back(expected(graph));
  }
  Engine engine(Setting::numbered(seed), stored);
  for (std::size_t i = 0; i < script.size(); ++i) {
    ASSERT_EQ(engine.enter(script[i]).error, std::nullopt) << script[i];
    ASSERT_TRUE(answers[i].empty() || engine.enter(kDerived).answers == answers[i])
        << "seed " << seed << ":\n"
        << join({script.begin(), script.begin() + static_cast<std::ptrdiff_t>(i) + 1}, "\n");
  }
}

TEST(Upkeep, ChoiceSubsumptionAndEquivalence) {
  static const std::string kTwo = ".decl p(x: number, y: number) ";
  static const std::string kThree = ".decl p(x: number, y: number, z: number) ";
  static const Texts programs = {
      kTwo + "choice-domain y p(x, x) :- a(x). p(y, z) :- p(_, y), t(y, z, _).",
      kTwo + "choice-domain x, y p(x, y) :- t(x, y, _).",
      kTwo + "choice-domain x, y p(x, x) :- a(x). p(y, z) :- p(_, y), t(y, z, _), !a(z).",
      kThree + "choice-domain (x, y) p(x, x, 0) :- a(x). p(x, z, v + w) :- p(x, y, v), t(y, z, w).",
      kTwo + "choice-domain x .decl q(x: number) q(x) :- a(x). p(y, w) :- q(x), q(w), t(x, y, w). q(y) :- p(y, _).",
      kTwo + "eqrel p(x, y) :- t(x, y, 0).",
      kTwo + "eqrel p(x, x) :- a(x). p(u, v) :- p(x, y), t(x, u, w), t(y, v, w).",
      kTwo + "eqrel .decl q(x: number) q(x) :- a(x). p(x, y) :- q(x), t(x, y, 1). q(y) :- p(x, y), q(x).",
      kTwo + "p(x, 0) :- a(x). p(y, d + w) :- p(x, d), t(x, y, w). p(x, d) <= p(x, e) :- e < d.",
      kThree + "p(x, x, 0) :- a(x). p(y, x, d + w) :- p(x, _, d), t(x, y, w). p(x, _, d) <= p(x, _, e) :- e < d.",
      kThree + "p(x, x, 0) :- a(x). p(y, s, d + w) :- p(x, s, d), t(x, y, w). p(x, _, d) <= p(x, _, e) :- e < d.",
      kThree + "p(x, x, 0) :- a(x). p(y, s, max(d, w)) :- p(x, s, d), t(x, y, w). p(x, _, d) <= p(x, _, e) :- e < d.",
      kThree +
          "p(x, 0, 4) :- a(x). p(y, d + 1, min(c, w)) :- p(x, d, c), t(x, y, w). "
          "p(x, d, c) <= p(x, e, b) :- e <= d, b >= c.",
      kThree +
          "p(x, 8, 0) :- a(x). p(y, d / 2, c + w) :- p(x, d, c), t(x, y, w). "
          "p(x, d, c) <= p(x, e, b) :- e <= d, b <= c.",
      kThree + "p(x, y, w) :- t(x, y, w). p(x, y, w) <= p(x, z, v) :- z <= y, w < v.",
  };
  for_each_seed(4 * programs.size(), [](std::uint64_t seed) {
    const std::string& rules = programs[seed % programs.size()];
    // A second subsumption that never applies leaves the matcher nothing to go by.
    const std::string atom = rules.starts_with(kTwo) ? "p(x, _)" : "p(x, _, _)";
    const std::string plain =
        rules.find("<= p") == std::string::npos ? "" : join({" ", atom, " <= ", atom, " :- x < 0."});
    follow_changes(seed, rules, [&](const Graph& graph) { return first_run(graph, rules + plain); });
  });
}

// Soufflé's rounds for rows (node, via, distance). A new row is dropped if any other is as good, and otherwise takes
// the place of the older ones.
std::vector<Row> shortest_routes(const Graph& graph) {
  using Route = std::array<int, 3>;
  std::set<Route> routes;
  std::set<Route> fresh;
  for (const auto& fact : graph.facts()) {
    if (fact.size() == 1) fresh.insert({fact[0], fact[0], 0});
  }
  const auto is_subsumed = [](const Route& route, const std::set<Route>& among) {
    return std::ranges::any_of(
        among, [&](const Route& other) { return other != route && other[0] == route[0] && other[2] <= route[2]; });
  };
  while (!fresh.empty()) {
    std::set<Route> kept = fresh;
    std::erase_if(kept, [&](const Route& route) {
      return routes.contains(route) || is_subsumed(route, fresh) || is_subsumed(route, routes);
    });
    std::erase_if(routes, [&](const Route& route) { return is_subsumed(route, kept); });
    routes.insert(kept.begin(), kept.end());
    fresh.clear();
    for (const Route& route : kept) {
      for (const auto& fact : graph.facts()) {
        if (fact.size() == 3 && fact[0] == route[0]) fresh.insert({fact[1], fact[0], route[2] + fact[2]});
      }
    }
  }
  std::vector<Row> rows;
  rows.reserve(routes.size());
  for (const Route& route : routes) rows.push_back({number(route[0]), number(route[1]), number(route[2])});
  return rows;
}

TEST(Upkeep, SubsumptionWithTies) {
  for_each_seed(20, [](std::uint64_t seed) {
    follow_changes(seed,
                   ".decl p(x: number, via: number, d: number) p(x, x, 0) :- a(x). p(y, x, d + w) :- p(x, _, d), "
                   "t(x, y, w). p(x, _, d) <= p(x, _, e) :- e <= d.",
                   [](const Graph& graph) {
                     return std::vector<std::vector<Row>>{{}, {}, shortest_routes(graph), {}, {}};
                   });
  });
}

}  // namespace
}  // namespace oracle
