#include "matcher/inspect/search.hpp"

#include <algorithm>

#include "matcher/inspect/reads.hpp"

namespace associon::matcher::inspect {
namespace {

// Breadth first gives the shallowest proof, but may meet most of a relation before any proof is complete.
constexpr std::size_t kWidest = 50'000;

Associon instantiate(const Term& term, const Bindings& bindings) {
  Associon associon{term.name.value, {}};
  for (const Operand operand : term.components) {
    associon.components.push_back(operand.is_unknown() ? bindings[operand.value] : operand.value);
  }
  return associon;
}

}  // namespace

Search::Goal& Search::goal_for(const Associon& associon) {
  Goal*& goal = by_associon_[associon];
  if (goal == nullptr) {
    goal = &goals_.emplace_back(Goal{associon});
    goal->proved = goal->stored = is_stored(engine_, associon);
  }
  return *goal;
}

Search::Goal* Search::goal_for(const Derivation& rule, const Part& part, const Bindings& bindings) {
  if (const Term* term = part.positive_term()) return &goal_for(instantiate(*term, bindings));
  if (part.branches.empty() && !is_generator(part)) return nullptr;
  Goal*& goal = by_choice_[{&part, bindings}];
  if (goal == nullptr) goal = &goals_.emplace_back(Goal{{}, &rule, &part, bindings});
  return goal;
}

void Search::prove(Goal& goal) {
  if (goal.proved || search_wide(goal)) return;
  std::vector<Goal*> seen;
  search_deep(goal, seen);
  // `least` and subsumption remove associons that others followed from. The proof then ends where the trail does: at
  // those without any box, or else far from the goal on a cycle.
  for (Goal* orphan : seen) {
    if (!goal.proved && orphan->candidates.empty()) settle(*orphan, nullptr);
  }
  for (auto deepest = seen.rbegin(); !goal.proved; ++deepest) settle(**deepest, nullptr);
}

bool Search::search_wide(Goal& root) {
  const std::size_t most = supports_.size() + kWidest;
  root.visited = ++walk_;
  std::vector<Goal*> queue{&root};
  for (std::size_t i = 0; i < queue.size() && !root.proved && supports_.size() < most; ++i) {
    Goal& goal = *queue[i];
    expand(goal);
    if (goal.proved) continue;
    for (const Support* candidate : goal.candidates) {
      for (Goal* premise : candidate->premises) {
        if (!premise->proved && std::exchange(premise->visited, walk_) != walk_) queue.push_back(premise);
      }
    }
  }
  return root.proved;
}

void Search::search_deep(Goal& root, std::vector<Goal*>& seen) {
  struct Frame {
    Goal* goal;
    std::size_t candidate = 0;
    std::size_t premise = 0;
  };
  std::vector<Frame> stack;
  ++walk_;
  const auto enter = [&](Goal& goal) {
    if (goal.proved || std::exchange(goal.visited, walk_) == walk_) return;
    expand(goal);
    std::ranges::stable_sort(goal.candidates, {}, &Support::unproved);
    seen.push_back(&goal);
    stack.push_back({&goal});
  };
  for (enter(root); !stack.empty() && !root.proved;) {
    Frame& top = stack.back();
    if (top.goal->proved || top.candidate == top.goal->candidates.size()) {
      stack.pop_back();
    } else if (const auto& premises = top.goal->candidates[top.candidate]->premises; top.premise < premises.size()) {
      enter(*premises[top.premise++]);
    } else {
      top = {top.goal, top.candidate + 1, 0};
    }
  }
}

void Search::expand(Goal& goal) {
  engine_.store().guard().check();
  if (goal.proved || std::exchange(goal.expanded, true)) return;
  if (goal.choice == nullptr) {
    try_base_rules(goal);
    apply_rules(goal, true);
  } else if (is_generator(*goal.choice)) {
    for (const Associon& row : generating_rows(engine_, *goal.rule->left, *goal.choice, goal.bindings)) {
      add_candidate({&goal, goal.rule, nullptr, {}, {&goal_for(row)}});
    }
  } else {
    for (const Parts& branch : goal.choice->branches) add_candidates(goal, *goal.rule, branch, goal.bindings);
  }
}

// Done as soon as a goal is met, this tells the boxes that lack one premise from those that lack several.
void Search::try_base_rules(Goal& goal) {
  if (goal.choice == nullptr && !goal.proved && !std::exchange(goal.tried, true)) apply_rules(goal, false);
}

void Search::apply_rules(Goal& goal, bool recursive) {
  for (const Derivation& rule : rules_.deriving(goal.associon)) {
    if (rule.recursive != recursive) continue;
    const auto given = rule.left->unify(rule.effect->term, goal.associon);
    if (given) add_candidates(goal, rule, rule.left->parts(), *given);
  }
}

void Search::add_candidates(Goal& goal, const Derivation& rule, const Parts& parts, const Bindings& given) {
  if (goal.proved) return;
  Parts recursive = parts;
  std::erase_if(recursive, [&](const Part* part) { return !rules_.depends(*part, rule.effect->term.name.value); });
  for (Bindings& solution : rule.left->solve(parts, given, recursive.empty() ? LeftSide::kCompared : LeftSide::kAll)) {
    if (goal.proved) return;
    Support candidate{&goal, &rule, &parts, std::move(solution)};
    for (const Part* part : recursive) {
      Goal* premise = goal_for(rule, *part, candidate.bindings);
      if (premise == nullptr) continue;
      try_base_rules(*premise);
      candidate.premises.push_back(premise);
    }
    add_candidate(std::move(candidate));
  }
}

void Search::add_candidate(Support candidate) {
  Support& support = supports_.emplace_back(std::move(candidate));
  support.goal->candidates.push_back(&support);
  for (Goal* premise : support.premises) {
    if (premise->proved) continue;
    premise->waiting.push_back(&support);
    ++support.unproved;
  }
  if (support.unproved == 0) settle(*support.goal, &support);
}

void Search::settle(Goal& goal, const Support* support) {
  std::vector<std::pair<Goal*, const Support*>> queue{{&goal, support}};
  for (std::size_t i = 0; i < queue.size(); ++i) {
    const auto [next, reason] = queue[i];
    if (std::exchange(next->proved, true)) continue;
    next->support = reason;
    for (Support* waiting : std::exchange(next->waiting, {})) {
      if (--waiting->unproved == 0) queue.emplace_back(waiting->goal, waiting);
    }
  }
}

}  // namespace associon::matcher::inspect
