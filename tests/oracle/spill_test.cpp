#include <gtest/gtest.h>

#include "storage/spill/spill.hpp"
#include "tests/oracle/trial.hpp"
#include "tests/oracle/writer.hpp"

// Stored databases whose budget has room for a few rows, so that small cases are spilled, evicted and partitioned.
namespace oracle {
namespace {

constexpr const char* kAllAssocions = "?- (x0); ?- (x0, x1); ?- (x0, x1, x2); ?- (x0, x1, x2, x3).";

void try_spilling(std::uint64_t count, const std::function<Script(Dice&)>& make, Size size = Size::Small) {
  const std::uint64_t before = associon::storage::blocks_spilled();
  for_each_seed(count, [&](std::uint64_t seed) {
    Dice dice(seed);
    const Script script = make(dice);
    associon::storage::forced_room = (size == Size::Small ? 64 : 1024) << seed % 5;
    SCOPED_TRACE(testing::Message() << "with room for " << associon::storage::forced_room << " bytes");
    expect_agreement(script, {Setting::numbered(seed)}, size);
    associon::storage::forced_room = 0;
  });
  EXPECT_GT(associon::storage::blocks_spilled(), before + count);
}

// Most steps are within a transaction, where relations are spilled and not yet committed.
Script mixed_case(Dice& dice, bool with_rules) {
  Writer writer(dice, dice.percent(50), dice.between(3, 12));
  Script script = {writer.facts(dice.between(20, 90)) + ".", kRestart};
  for (int i = with_rules ? dice.between(2, 6) : 0; i > 0; --i)
    script.push_back(join({"rule r", std::to_string(i), ": ", writer.rule(), "."}));
  bool begun = false;
  for (int step = 0; step < 14; ++step) {
    const int roll = dice.below(100);
    if (dice.percent(begun ? 15 : 60)) {
      script.push_back(begun ? dice.pick({".rollback", ".commit", ".commit"}) : ".begin");
      begun = !begun;
    } else if (roll < 5) {
      script.emplace_back(kRestart);
      begun = false;
    } else if (roll < 12) {
      script.push_back(writer.statement() + "; non ().");
    } else if (roll < 16 && with_rules) {
      script.push_back(dice.percent(50) ? "rule c: " + writer.constraint() + "."
                                        : "trigger t: " + writer.statement() + ".");
    } else {
      script.push_back((roll < 40 ? writer.change() : roll < 55 ? writer.closure() : writer.statement()) + ".");
    }
    script.push_back(writer.query() + ".");
    script.emplace_back(kAllAssocions);
  }
  return script;
}

Script graph_case(Dice& dice) {
  const std::string base = "(e, x0, x1) => (p, x0, x1)";
  const std::vector<Texts> programs = {
      {base, "(p, x0, x1) and (e, x1, x2) => (p, x0, x2)"},
      {base, "(e, x0, x1) and (p, x1, x2) => (p, x0, x2)"},
      {base, "(p, x0, x1) and (p, x1, x2) => (p, x0, x2)"},
      {base, "(p, x0, x1) and (f, x1, x2) => (q, x2, x0)", "(q, x1, x0) and (e, x1, x2) => (p, x0, x2)"},
      {"(f, x0, x1) => (p, x0, x1)", "(e, x0, x1) and (p, x0, x2) and (e, x2, x3) => (p, x1, x3)"},
      {"(e, x0, x1) and (f, x1, x2) and (e, x2, x3) and non (f, x3, x0) => (p, x0, x3)"},
      {"(e, x0, ?) and x1 = count{(f, x0, ?)} + count{(f, ?, x0)} => (p, x0, x1)",
       "x0 = count{(e, x1, x2) and (f, x2, x3) and x1 != x3} and x4 = max{x5 : (f, ?, x5)} => (q, x0, x4)"},
      {"(e, x0, x1) and non ((f, x1, x2) and (e, x2, ?)) => (p, x1, x0)", "(p, x0, x1) => (q, x0, least x1)"},
  };
  const int style = dice.below(3);
  const int nodes = dice.between(20, 60);
  const auto node = [&] {
    const std::string number = std::to_string(dice.below(nodes) * (style == 1 ? 1'000'003 : 1) - 5);
    return style == 2 ? "n" + std::to_string(dice.below(nodes)) : number;
  };
  const auto edges = [&](int count) {
    Texts facts;
    while (count-- > 0) facts.push_back(join({"(", dice.pick({"e", "f"}), ", ", node(), ", ", node(), ")"}));
    return join(facts, "; ") + ".";
  };
  const Texts& program = programs[dice.below(static_cast<int>(programs.size()))];
  const bool as_rules = dice.percent(50);
  const std::string results = "?- (p, x0, x1); ?- (q, x0, x1); ?- x2 = count{(p, x0, x1) and x0 != x1}.";
  Script script = {edges(3 * nodes), kRestart};
  for (int pass = 0; pass < 2; ++pass) {
    if (!as_rules) script.push_back("closure { " + join(program, "; ") + " }.");
    for (const std::string& rule : as_rules&& pass == 0 ? program : Texts())
      script.push_back(join({"rule r", std::to_string(script.size()), ": ", rule, "."}));
    script.insert(script.end(), {results, edges(dice.pick<int>({1, 20})), "non (e, " + node() + ", ?).", results});
  }
  script.insert(script.end(), {kRestart, results});
  return script;
}

TEST(Spilling, Statements) {
  try_spilling(20, [](Dice& dice) { return mixed_case(dice, false); });
}

TEST(Spilling, Rules) {
  try_spilling(15, [](Dice& dice) { return mixed_case(dice, true); });
}

TEST(Spilling, JoinsAndRecursions) { try_spilling(16, graph_case, Size::Large); }

}  // namespace
}  // namespace oracle
