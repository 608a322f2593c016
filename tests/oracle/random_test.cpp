#include <gtest/gtest.h>

#include "tests/oracle/trial.hpp"
#include "tests/oracle/writer.hpp"

// Small random programs, with the whole database compared after every step.
namespace oracle {
namespace {

constexpr const char* kEverything = "?- (x0); ?- (x0, x1); ?- (x0, x1, x2); ?- (x0, x1, x2, x3).";

// At a `scale` above 1, images span several blocks and the planner looks further.
Script statements_case(Dice& dice, bool expressions, int scale = 1) {
  Writer writer(dice, expressions, scale * dice.between(2, 5));
  Script script = {writer.facts(scale * dice.between(10, 60)) + "."};
  for (int step = 0; step < 8; ++step) {
    script.push_back((dice.percent(25)   ? writer.closure()
                      : dice.percent(15) ? join({writer.statement(), "; ", writer.statement()})
                                         : writer.statement()) +
                     ".");
    script.emplace_back(kEverything);
    script.push_back(writer.query() + ".");
    if (dice.percent(30)) script.push_back(writer.facts(6) + ".");
  }
  return script;
}

std::string rules_step(Dice& dice, Writer& writer, bool triggers) {
  const std::string number = std::to_string(dice.below(8));
  const int roll = dice.below(100);
  if (roll < 55) return writer.change() + ".";
  if (roll < 60) return join({writer.change(), "; ", writer.query(), "; ", writer.change(), "."});
  if (roll < 66) return writer.statement() + ".";
  if (roll < 68) return writer.closure() + ".";
  if (roll < 70) return writer.change() + "; non ().";
  if (roll < 78) return "rule r" + number + ": " + writer.rule() + ".";
  if (roll < 81) return ".drop " + dice.pick({"r", "r", "t", "c"}) + number;
  if (roll < 84) return "rule c" + number + ": " + writer.constraint() + ".";
  if (roll < 92 && triggers) return "trigger t" + number + ": " + writer.statement() + ".";
  return writer.query() + ".";
}

Script rules_case(Dice& dice, bool expressions, bool restarts, int scale = 1) {
  Writer writer(dice, expressions, scale * dice.between(2, 5));
  const bool triggers = dice.percent(50);
  Script script;
  for (int i = dice.between(2, 8); i > 0; --i)
    script.push_back(join({"rule r", std::to_string(i), ": ", writer.rule(), "."}));
  script.push_back(writer.facts(scale * dice.between(5, 40)) + ".");
  dice.shuffle(script);
  bool begun = false;
  for (int step = 0; step < 30; ++step) {
    if (dice.percent(begun ? 25 : 8)) {
      script.push_back(begun ? dice.pick({".rollback", ".commit"}) : ".begin");
      begun = !begun;
    } else if (restarts && dice.percent(12)) {
      script.emplace_back(kRestart);
      begun = false;
      if (dice.percent(70)) continue;  // so that the next change finds nothing read
    } else {
      script.push_back(rules_step(dice, writer, triggers));
    }
    script.emplace_back(kEverything);
  }
  return script;
}

// The seeds go through the layouts, the numbers of threads and the targets.
void try_cases(std::uint64_t count, const std::function<Script(Dice&)>& make) {
  double sound = 0;
  double cases = 0;
  for_each_seed(count, [&](std::uint64_t seed) {
    Dice dice(seed);
    sound += expect_agreement(make(dice), {Setting::numbered(seed)});
    ++cases;
  });
  EXPECT_GT(sound / cases, 0.8) << "too many sentences are errors or unspecified";
}

TEST(Random, Statements) {
  try_cases(180, [](Dice& dice) { return statements_case(dice, false); });
}

TEST(Random, StatementsWithExpressions) {
  try_cases(180, [](Dice& dice) { return statements_case(dice, true); });
}

TEST(Random, StatementsOnMoreValues) {
  try_cases(30, [](Dice& dice) { return statements_case(dice, dice.percent(30), 10); });
}

TEST(Random, Rules) {
  try_cases(60, [](Dice& dice) { return rules_case(dice, false, false); });
}

TEST(Random, RulesWithExpressions) {
  try_cases(60, [](Dice& dice) { return rules_case(dice, true, false); });
}

TEST(Random, RulesOnMoreValues) {
  try_cases(12, [](Dice& dice) { return rules_case(dice, dice.percent(30), false, 4); });
}

TEST(Random, RulesAcrossRestarts) {
  try_cases(12, [](Dice& dice) { return rules_case(dice, dice.percent(50), true); });
}

// With a seed there is no one right result, but there is the same one under every setting.
TEST(Random, ASeedIsRepeatable) {
  for_each_seed(60, [](std::uint64_t seed) {
    Dice dice(seed);
    Writer writer(dice, false, 4);
    const std::string facts = writer.facts(40) + ".";
    const Script script = {facts, writer.growing_statement() + ".", writer.query() + ".",
                           writer.growing_statement() + ".", kEverything};
    const auto transcript = [&](Setting setting) {
      setting.seed = seed;
      Engine engine(setting, false);
      std::vector<std::vector<std::vector<Row>>> answers;
      for (const std::string& line : script) answers.push_back(engine.enter(line).answers);
      return answers;
    };
    EXPECT_TRUE(transcript(Setting::numbered(seed)) == transcript(Setting::numbered(seed + 4)))
        << "with --seed " << seed << ":\n"
        << join(script, "\n");
  });
}

}  // namespace
}  // namespace oracle
