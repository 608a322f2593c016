#include <gtest/gtest.h>

#include "tests/oracle/dice.hpp"
#include "tests/oracle/trial.hpp"

// Written programs on random data that is large enough for the bulk paths, the threads and the disk's partial reads.
namespace oracle {
namespace {

// Each reads some of (a, node), (e, node, node), (f, node, node), (t, node, node, weight) and
// (w, node, node, node, node), and derives p, q and r.
const std::vector<Texts>& programs() {
  static const std::string kBase = "(e, x0, x1) => (p, x0, x1)";
  static const std::string kStep = "(p, x0, x1) and (e, x1, x2) => (p, x0, x2)";
  static const std::vector<Texts> all = {
      {kBase, kStep},
      {kBase, "(e, x0, x1) and (p, x1, x2) => (p, x0, x2)"},
      {"(t, x0, x1, x2) => (p, x0, x1, least x2)", "(p, x0, x1, x2) and (t, x1, x3, x4) => (p, x0, x3, least x2 + x4)"},
      {"(e, x0, ?) and x1 = count{(e, ?, x0)} and x2 = sum{x3 : (t, x0, ?, x3)} => (p, x0, x1, x2)",
       "(a, x0) and x1 = max{x3 : (e, x0, x2) and (t, x2, ?, x3)} => (q, x0, x1)"},
      {kBase, "(p, x0, x1) and (p, x1, x2) => (p, x0, x2)"},
      {kBase, "(p, x0, x1) and (e, x1, x2) and non (a, x2) and x1 != x2 => (p, x0, x2)",
       "(p, x0, x1) and (f, x2, x1) => (p, x0, x2)"},
      {"(t, x0, x1, x2) => (p, x0, x1, x2)", "(p, x0, x1, x2) and (e, x1, x3) => (p, x0, x3, x2)"},
      {"(a, x0) => (r, x0)", "(r, x0) and (e, x0, x1) => (r, x1)", "(e, x0, x1) and non (r, x1) => (q, x1, x0)"},
      {kBase, kStep, "(p, x0, x1) and non (p, x1, x0) => (q, x0, x1)", "(p, x0, x0) and non (q, ?, x0) => (r, x0)"},
      {"(e, x0, x1) and (e, x0, x2) and x1 != x2 => (p, x1, x2)",
       "(e, x0, x1) and (p, x0, x2) and (e, x2, x3) => (p, x1, x3)"},
      {"(e, x0, x1) and (e, x1, x2) and (f, x2, x0) and x0 < x1 => (p, x0, x1, x2)",
       "(w, x0, x1, x2, x3) and (e, x3, x4) and non (f, x4, x1) => (q, x4, x2, x0, x1)",
       "(w, x0, x1, ?, x2) and (w, x2, ?, x1, x3) => (r, x3, x0)"},
      {"(e, x0, x1) => (p, x0, least x1) and (p, x1, least x0)",
       "(p, x0, x1) and ((e, x0, x2) or (e, x2, x0)) => (p, x2, least x1)",
       "(p, ?, x0) and x1 = count{(p, ?, x0)} => (q, x0, x1)"},
      {kBase, "(p, x0, x1) and (f, x1, x2) => (q, x0, x2)", "(q, x0, x1) and (e, x1, x2) => (p, x0, x2)"},
      {"(a, x0) and (e, x0, x1) and (f, x1, x2) and (e, x2, x3) and (f, x4, x3) and (e, x4, x5) and (t, x5, x6, x7) "
       "and "
       "x7 > 2 and x1 != x4 and non (e, x6, x0) => (p, x0, x6)"},
      {"(f, x0, x1) and (a, x1) => (p, x0, x1)", "(e, x0, x1) and (p, x1, x2) => (p, x0, x2)",
       "(t, x0, x1, 1) and (p, x1, x2) and (p, x2, x3) => (p, x0, x3)",
       "(t, x0, x1, 2) and (p, x0, x2) and (p, x1, x3) => (p, x2, x3)"},
      {"(t, x0, x1, x2) => (p, <x0, x2>, x1)", "(p, <x0, x1>, x2) and x3 in e{x2} => (p, <x0, x1>, x3)",
       "(a, x0) and x1 = f{x0} and x2 = #e[x1] => (q, x0, x1, x2)"},
      {"(a, x0) => (p, x0, greatest 9)", "(p, x0, x1) and (t, x0, x2, x3) => (p, x2, greatest min(x1, x3))",
       "(p, x0, x1) and x1 >= 3 and non ((a, x0) and (f, x0, ?)) => (r, x0)"},
      {"(w, x0, x1, x2, x3) => (p, x0, x1, x2, x3)", "(p, x0, x1, x2, x3) and (e, x4, x0) => (p, x4, x1, x2, x3)"},
  };
  return all;
}

// Nodes fall into groups, and the nodes of an associon are of one group, so that closures stay in proportion.
class Data {
 public:
  Data(Dice& dice, const Texts& program, int rows, int group)
      : dice_(dice), style_(dice.below(6)), group_(group), groups_(std::max(1, rows * 2 / (3 * group))) {
    const std::string text = join(program);
    for (const char* name : {"a", "e", "f", "t", "w"}) {
      if (text.find(join({"(", name, ","})) == std::string::npos && text.find(join({name, "{"})) == std::string::npos)
        continue;
      names_.emplace_back(name);
      for (int i = name[0] == 'a' ? rows / 8 : rows; i > 0; --i) facts_.push_back(associon(name));
    }
  }

  std::string all() const { return join(facts_, "; ") + "."; }
  std::string node() { return node(dice_.below(groups_)); }

  std::string change(int count) {
    Texts statements;
    const int removing = dice_.pick<int>({0, 50, 50, 100});
    for (int i = 0; i < count; ++i) {
      statements.push_back(dice_.percent(removing) ? "non " + dice_.pick(facts_)
                                                   : facts_.emplace_back(associon(dice_.pick(names_))));
    }
    return join(statements, "; ");
  }

 private:
  std::string node(int group) {
    const std::int64_t number = std::int64_t{group} * group_ + dice_.below(group_);
    switch (style_ == 5 ? number % 5 : style_) {
      case 0:
        return std::to_string(number);
      case 1:
        return std::to_string(number * 1'000'003 % 2'147'483'647);
      case 2:
        return std::to_string(300 - number * 3);
      case 3:
        return "n" + std::to_string(number);
      default:
        return std::to_string(number * 7 + 2'147'483'000);
    }
  }

  std::string associon(const std::string& name) {
    const int group = dice_.below(groups_);
    Texts parts = {name};
    for (int i = name == "a" ? 1 : name == "w" ? 4 : 2; i > 0; --i) parts.push_back(node(group));
    if (name == "t") parts.push_back(std::to_string(dice_.below(6)));
    return "(" + join(parts, ", ") + ")";
  }

  Dice& dice_;
  int style_;
  int group_;
  int groups_;
  Texts names_;
  Texts facts_;  // some have since been removed
};

// A query for each derived relation: whole, or with a node in one of its columns.
std::string queries(Dice& dice, const Texts& program, Data* narrowing) {
  std::set<std::string> all;
  for (const std::string& rule : program) {
    const Node head = parse_sentence(rule + ".")[0].members[0].right[0].term;
    Texts parts = {head.parts[0].value->name, "x0", "x1", "x2", "x3"};
    parts.resize(head.parts.size());
    if (narrowing != nullptr) parts[1 + dice.below(parts.size() - 1)] = narrowing->node();
    all.insert("?- (" + join(parts, ", ") + ")");
  }
  return join({all.begin(), all.end()}, "; ") + ".";
}

Script definitions(const Texts& program) {
  Script script;
  for (const std::string& rule : program) script.push_back(join({"rule r", std::to_string(script.size()), ": ", rule}));
  return {join(script, "; ") + "."};
}

void try_programs(std::uint64_t count, const std::function<Script(Dice&, const Texts&)>& make) {
  for_each_seed(count, [&](std::uint64_t seed) {
    Dice dice(seed);
    const Script script = make(dice, programs()[(seed - 1) % programs().size()]);
    EXPECT_EQ(expect_agreement(script, {Setting::numbered(dice.below(1000))}, Size::Large), 1) << "seed " << seed;
  });
}

TEST(Large, Statements) {
  try_programs(programs().size(), [](Dice& dice, const Texts& program) {
    const bool few_groups = dice.percent(40);
    Data data(dice, program, few_groups ? 100 : 2000, few_groups ? 70 : 6);
    const std::string closure = "closure { " + join(program, "; ") + " }.";
    return Script{data.all(),
                  closure,
                  queries(dice, program, nullptr),
                  data.change(30) + ".",
                  closure,
                  queries(dice, program, nullptr)};
  });
}

TEST(Large, RulesOnOneGraph) {
  try_programs(programs().size(), [](Dice& dice, const Texts& program) {
    Data data(dice, program, dice.between(30, 60), 36);
    Script script = definitions(program);
    script.push_back(data.all());
    for (int step = 0; step < 10; ++step) {
      script.push_back(data.change(dice.pick<int>({1, 1, 1, 2, 5, 40})) + ".");
      script.push_back(queries(dice, program, nullptr));
    }
    return script;
  });
}

// Tokens travel along short tracks with branches, so that there are many rounds of a few hundred rows: what shards
// take.
TEST(Large, ManyRounds) {
  static const std::vector<Texts> kPrograms = {
      {"(t, x0, x1, x2) => (p, x1, x2, x0)", "(p, x0, x1, x2) and (p, x1, x3, x2) => (p, x0, x3, x2)",
       "(p, x0, x1, x2) and (e, x2, x3) and non (t, x3, x0, x0) => (p, x0, x1, x3)"},
      {"(t, x0, ?, ?) => (r, x0)", "(r, x0) and (e, x0, x1) => (r, x1)"},
      {"(t, x0, x1, ?) => (p, x0, x1)", "(p, x0, x1) and (e, x0, x2) => (q, 2 - x1, x2)",
       "(q, x0, x1) and (e, x1, x2) and count{(e, x1, ?)} < 3 => (p, x2, x0)"},
  };
  for_each_seed(2 * kPrograms.size(), [](std::uint64_t seed) {
    constexpr int kTracks = 400;
    constexpr int kLength = 24;
    Dice dice(seed);
    const Texts& program = kPrograms[(seed - 1) % kPrograms.size()];
    const auto number = [](int n) { return std::to_string(n); };
    const auto node = [&](int track, int step) {
      return number(seed % 2 == 0 ? track * kLength + step : step * kTracks + track);
    };
    Texts facts;
    for (int track = 0; track < kTracks; ++track) {
      for (int step = 1; step < kLength; ++step)
        facts.push_back(join({"(e, ", node(track, step - 1), ", ", node(track, step), ")"}));
      facts.push_back(
          join({"(e, ", node(track, kLength - 1 - dice.below(4)), ", ", node(dice.below(kTracks), kLength - 3), ")"}));
      for (const int step : {0, kLength - 4})
        facts.push_back(
            join({"(t, ", node(track, step), ", ", number(dice.below(3)), ", ", number(dice.below(3)), ")"}));
    }
    Script script = dice.percent(50) ? definitions(program) : Script{"closure { " + join(program, "; ") + " }."};
    script.insert(script.begin(), join(facts, "; ") + ".");
    script.push_back(queries(dice, program, nullptr));
    script.push_back("non " + facts.front() + ".");
    script.push_back(queries(dice, program, nullptr));
    Setting setting = Setting::numbered(dice.below(1000));
    setting.threads = dice.between(2, 3);
    EXPECT_EQ(expect_agreement(script, {setting}, Size::Large), 1) << "seed " << seed;
  });
}

// After a restart nothing is read whole until the end, so that changes meet partial relations.
Script reopened_case(Dice& dice, const Texts& program, int rows, int group, int steps) {
  Data data(dice, program, rows, group);
  Script script = definitions(program);
  script.insert(script.begin() + dice.below(2), data.all());
  for (int step = 0; step < steps; ++step) {
    if (step == 0 || dice.percent(50)) script.emplace_back(kRestart);
    const bool undone = dice.percent(20);
    if (undone) script.emplace_back(".begin");
    script.push_back(data.change(dice.pick<int>({1, 2, 3, 8, 40})) + ".");
    if (dice.percent(40)) script.push_back(queries(dice, program, &data));
    if (undone) script.emplace_back(".rollback");
  }
  if (dice.percent(50)) script.emplace_back(kRestart);
  script.push_back(queries(dice, program, nullptr));
  return script;
}

TEST(Large, RulesOnPartlyReadRelations) {
  try_programs(programs().size(),
               [](Dice& dice, const Texts& program) { return reopened_case(dice, program, 1500, 4, 4); });
}

TEST(Large, RulesOnRelationsWithSeveralOrders) {
  try_programs(1, [](Dice& dice, const Texts& program) { return reopened_case(dice, program, 28'000, 3, 3); });
}

}  // namespace
}  // namespace oracle
