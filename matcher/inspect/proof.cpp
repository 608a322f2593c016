#include "matcher/inspect/proof.hpp"

#include <absl/container/node_hash_map.h>

#include <algorithm>

#include "matcher/inspect/reads.hpp"
#include "matcher/inspect/search.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher {
namespace inspect {
namespace {

using Step = Proof::Step;
using Steps = std::vector<std::uint32_t>;

constexpr std::size_t kShown = 8;  // of the solutions of an aggregate, or the members of an image

class ProofWriter {
 public:
  explicit ProofWriter(Engine& engine) : engine_(engine), search_(engine) {}

  Proof write(const Associon& root) {
    step_for(search_.goal_for(root));
    while (!open_.empty()) {
      Search::Goal& goal = *open_.front();
      open_.pop_front();
      explain(goal);
    }
    return std::move(proof_);
  }

 private:
  std::uint32_t add_step(Step step) {
    proof_.steps.push_back(std::move(step));
    return proof_.steps.size() - 1;
  }

  std::uint32_t step_for(Search::Goal& goal) {
    const auto [entry, is_new] = steps_.try_emplace(&goal, proof_.steps.size());
    if (is_new) {
      const Associon& associon = goal.associon;
      add_step(
          {Step::Is::Stored, storage::associon_text(engine_.store().dictionary(), associon.name, associon.components)});
      if (!goal.stored) open_.push_back(&goal);
    }
    return entry->second;
  }

  void explain(Search::Goal& goal) {
    search_.prove(goal);
    const Search::Support* support = goal.support;
    Steps premises;
    if (support != nullptr) add_premises(*support->rule, *support->parts, support->bindings, premises);
    Step& step = proof_.steps[steps_[&goal]];
    step.is = support != nullptr ? Step::Is::Derived : Step::Is::Superseded;
    step.rule = support != nullptr ? support->rule->name : "";
    step.premises = std::move(premises);
  }

  void add_premises(const Derivation& rule, const Parts& parts, const Bindings& bindings, Steps& out) {
    for (const Parts& slot : slots_of(rule, parts)) {
      bool has_goal = false;
      for (const Part* part : slot) {
        Search::Goal* goal = search_.goal_for(rule, *part, bindings);
        if (goal != nullptr) add_goal(*goal, out);
        has_goal = has_goal || goal != nullptr;
      }
      if (!has_goal) out.push_back(add_condition(rule, slot, bindings));
    }
  }

  void add_goal(Search::Goal& goal, Steps& out) {
    if (goal.choice == nullptr) return out.push_back(step_for(goal));
    search_.prove(goal);
    const Search::Support* support = goal.support;
    if (support == nullptr) {
      out.push_back(add_step({Step::Is::Superseded, goal.rule->left->text({goal.choice}, goal.bindings)}));
    } else if (support->parts == nullptr) {
      out.push_back(step_for(*support->premises[0]));
    } else {
      add_premises(*support->rule, *support->parts, support->bindings, out);
    }
  }

  std::uint32_t add_condition(const Derivation& rule, const Parts& slot, const Bindings& bindings) {
    Step step{blockers_of(slot).empty() ? Step::Is::Condition : Step::Is::Absent, rule.left->text(slot, bindings)};
    bool cut = false;
    for (const Part* part : slot) {
      // What it reads has a search of its own, which is sound only if that cannot come back here.
      if (search_.rules().depends(*part, rule.effect->term.name.value)) continue;
      for (const Parts& summary : part->summaries) {
        for (const Bindings& solution : first_few(rule.left->solve(summary, bindings, LeftSide::kCompared), cut)) {
          add_associons(rule, summary, solution, step.premises);
        }
      }
      for (const Associon& row : first_few(rows_read(engine_, *rule.left, *part, bindings, LeftSide::kCompared), cut)) {
        step.premises.push_back(step_for(search_.goal_for(row)));
      }
    }
    drop_repeats(step.premises);
    if (cut && !step.premises.empty()) step.premises.push_back(add_step({Step::Is::Omitted, "…"}));
    return add_step(std::move(step));
  }

  void add_associons(const Derivation& rule, const Parts& parts, const Bindings& bindings, Steps& out) {
    for (const Part* part : parts) {
      if (Search::Goal* goal = search_.goal_for(rule, *part, bindings)) add_goal(*goal, out);
    }
  }

  template <class Item>
  static std::vector<Item> first_few(std::vector<Item> items, bool& cut) {
    cut = cut || items.size() > kShown;
    items.resize(std::min(items.size(), kShown));
    return items;
  }

  static void drop_repeats(Steps& steps) {
    absl::flat_hash_set<std::uint32_t> seen;
    std::erase_if(steps, [&](std::uint32_t step) { return !seen.insert(step).second; });
  }

  const std::vector<Parts>& slots_of(const Derivation& rule, const Parts& parts) {
    const auto [entry, is_new] = slots_.try_emplace(&parts);
    if (is_new) entry->second = rule.left->slots(parts);
    return entry->second;
  }

  Engine& engine_;
  Search search_;
  Proof proof_;
  absl::flat_hash_map<const Search::Goal*, std::uint32_t> steps_;
  absl::node_hash_map<const Parts*, std::vector<Parts>> slots_;
  std::deque<Search::Goal*> open_;
};

}  // namespace
}  // namespace inspect

Proof prove(Engine& engine, const Associon& goal) {
  return inspect::is_visible(engine, goal) ? inspect::ProofWriter(engine).write(goal) : Proof{};
}

}  // namespace associon::matcher
