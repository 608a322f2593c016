#include <absl/strings/str_join.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "matcher/inspect/boxes.hpp"
#include "matcher/inspect/misses.hpp"
#include "matcher/inspect/proof.hpp"

namespace associon::matcher {
namespace {

using Is = Proof::Step::Is;
using Texts = std::vector<std::string>;

// Terms are written as words, with unknowns such as x0 or ?r: "edge x0 b".
class InspectTest : public testing::Test {
 protected:
  Term term(const std::string& words, Query& query) {
    std::vector<Operand> operands;
    for (const std::string& word : Texts(absl::StrSplit(words, ' '))) {
      if (word[0] != 'x' && word[0] != '?') {
        operands.push_back(
            Operand::constant(std::isdigit(word[0]) != 0 ? std::stoi(word) : store.dictionary().name(word)));
        continue;
      }
      const Unknown number = std::ranges::find(query.unknowns, word, &UnknownInfo::name) - query.unknowns.begin();
      if (number == query.unknowns.size()) {
        query.unknowns.push_back({word});
        query.order.push_back(number);
      }
      operands.push_back(Operand::unknown(number));
    }
    return {operands[0], {operands.begin() + 1, operands.end()}};
  }

  Associon associon(const std::string& words) {
    Query none;
    const Term ground = term(words, none);
    Associon result{ground.name.value};
    for (const Operand component : ground.components) result.components.push_back(component.value);
    return result;
  }

  Statement rule(const std::string& name, const Texts& left, const std::string& right) {
    Statement statement;
    for (const std::string& words : left) statement.left.literals.emplace_back(term(words, statement));
    statement.right.push_back({term(right, statement)});
    engine.define(std::make_shared<Definition>(Definition{Definition::Is::Rule, name, {statement}}));
    return statement;
  }

  void set(const std::string& words, bool present = true) {
    const Associon fact = associon(words);
    storage::Relation& relation = engine.stored(fact.name, fact.components.size());
    present ? relation.insert(fact.components) : relation.erase(fact.components);
  }

  storage::Guard guard;
  storage::Store store{nullptr, guard};
  Engine engine{store, {}};
};

// The slots of a box as in the figures of the Match Box paper; nothing if the box does not exist yet.
std::string figure(const BindingSpace& space, const std::string& room, const std::string& material) {
  for (const BindingSpace::Box& box : space.boxes) {
    if (space.axes[0].values[box.at[0]] != room || space.axes[1].values[box.at[1]] != material) continue;
    Texts slots;
    for (const BindingSpace::Content& content : box.slots)
      slots.push_back(fmt::format("{{{}}}", fmt::join(content.labels, ",")));
    return absl::StrJoin(slots, "") + (box.full ? " full" : "");
  }
  return "";
}

TEST_F(InspectTest, BoxesFollowTheRobotTruckAndBoxTrace) {
  const Statement moves = rule("moves", {"robot ?r x0", "truck ?t x0 x1", "box ?b x0 x1"}, "can_move ?r ?t ?b");
  struct Stage {
    Texts removed;
    Texts added;
    Texts boxes;  // left and right with paper, then with lead
    std::size_t instantiations;
  };
  const std::vector<Stage> trace{
      {{}, {}, {"", "", "", ""}, 0},
      {{}, {"robot fred outside"}, {"", "", "", ""}, 0},
      {{"robot fred outside"}, {"robot fred left"}, {"", "", "", ""}, 0},
      {{}, {"truck truck1 left paper"}, {"{fred}{truck1}{}", "", "", ""}, 0},
      {{}, {"truck truck2 right lead"}, {"{fred}{truck1}{}", "{}{}{}", "{fred}{}{}", "{}{truck2}{}"}, 0},
      {{},
       {"box red left paper", "box blue left paper"},
       {"{fred}{truck1}{blue,red} full", "{}{}{}", "{fred}{}{}", "{}{truck2}{}"},
       2},
      {{"robot fred left"},
       {"robot fred right"},
       {"{}{truck1}{blue,red}", "{fred}{}{}", "{}{}{}", "{fred}{truck2}{}"},
       0},
  };
  for (const Stage& stage : trace) {
    for (const std::string& fact : stage.removed) set(fact, false);
    for (const std::string& fact : stage.added) set(fact);
    const BindingSpace space = lay_out_boxes(engine, moves);
    ASSERT_EQ(space.axes.size(), 2);
    EXPECT_EQ((Texts{figure(space, "left", "paper"), figure(space, "right", "paper"), figure(space, "left", "lead"),
                     figure(space, "right", "lead")}),
              stage.boxes);
    EXPECT_EQ(space.full, stage.instantiations / 2);
    EXPECT_EQ(engine.visible(store.dictionary().name("can_move"), 3).size(), stage.instantiations);
  }
}

TEST_F(InspectTest, ProvesAChainOfAHundredThousandSteps) {
  constexpr std::size_t kSteps = 100'000;
  rule("step", {"reach x0", "next x0 x1"}, "reach x1");
  set("reach 0");
  for (std::size_t i = 0; i < kSteps; ++i) set(fmt::format("next {} {}", i, i + 1));
  const Proof proof = prove(engine, associon(fmt::format("reach {}", kSteps)));
  EXPECT_EQ(proof.steps.size(), 2 * kSteps + 1);
  EXPECT_EQ(std::ranges::count(proof.steps, Is::Derived, &Proof::Step::is), kSteps);
  EXPECT_LT(to_text(proof).size(), 300 * kSteps);
}

class PathTest : public InspectTest {
 protected:
  void SetUp() override {
    rule("join", {"path x0 x1", "path x1 x2"}, "path x0 x2");
    rule("base", {"edge x0 x1"}, "path x0 x1");
  }

  // Takes away the steps whose premises are gone, so that a cycle would be left over.
  void expect_sound(const Proof& proof) {
    const auto words = [&](std::uint32_t step) {
      return Texts(absl::StrSplit(proof.steps[step].text, absl::ByAnyChar("(, )"), absl::SkipEmpty()));
    };
    std::set<std::uint32_t> proved;
    for (std::size_t before = 1; before != proved.size();) {
      before = proved.size();
      for (std::uint32_t i = proof.steps.size(); i-- > 0;) {
        if (std::ranges::all_of(proof.steps[i].premises, [&](std::uint32_t step) { return proved.contains(step); }))
          proved.insert(i);
      }
    }
    ASSERT_EQ(proved.size(), proof.steps.size());
    for (const std::uint32_t i : proved) {
      const Proof::Step& step = proof.steps[i];
      const Texts own = words(i);
      if (step.is == Is::Stored) {
        EXPECT_TRUE(edges.contains(absl::StrJoin(own, " "))) << step.text;
        continue;
      }
      ASSERT_EQ(step.premises.size(), step.rule == "base" ? 1 : 2) << step.text;
      const std::string name = step.rule == "base" ? "edge" : "path";
      const Texts first = words(step.premises.front());
      EXPECT_EQ(first, (Texts{name, own[1], step.rule == "base" ? own[2] : first[2]}));
      EXPECT_EQ(words(step.premises.back()), (Texts{name, step.rule == "base" ? own[1] : first[2], own[2]}));
    }
  }

  void add_edge(unsigned from, unsigned to) { set(*edges.insert(fmt::format("edge {} {}", from, to)).first); }

  std::set<std::string> edges;
};

TEST_F(PathTest, EachPairOfARandomGraphHasASoundProofOrANearMiss) {
  constexpr unsigned kNodes = 9;
  std::mt19937 random(1);
  for (int round = 0; round < 20; ++round) {
    add_edge(random() % kNodes, random() % kNodes);
    for (unsigned pair = 0; pair < kNodes * kNodes; ++pair) {
      const Associon goal = associon(fmt::format("path {} {}", pair / kNodes, pair % kNodes));
      const Proof proof = prove(engine, goal);
      const NearMisses misses = find_misses(engine, goal);
      ASSERT_EQ(misses.holds, engine.visible(goal.name, 2).contains(goal.components));
      ASSERT_EQ(proof.steps.empty(), !misses.holds);
      expect_sound(proof);
      for (const NearMisses::Rule& rule : misses.rules) {
        ASSERT_FALSE(rule.nearest.empty());
        EXPECT_GT(std::ranges::count(rule.nearest[0].slots, NearMisses::Slot::Is::Empty, &NearMisses::Slot::is), 0);
      }
    }
  }
}

TEST_F(PathTest, ProvesAPathRoundARingTooWideForBreadthFirst) {
  constexpr unsigned kNodes = 200;
  for (unsigned i = 0; i < kNodes; ++i) add_edge(i, (i + 1) % kNodes);
  const Proof proof = prove(engine, associon("path 70 70"));
  EXPECT_EQ(std::ranges::count(proof.steps, Is::Stored, &Proof::Step::is), kNodes);
  expect_sound(proof);
}

}  // namespace
}  // namespace associon::matcher
