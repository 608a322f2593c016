#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <deque>
#include <vector>

#include "matcher/inspect/rules.hpp"

namespace associon::matcher::inspect {

// Finds well-founded support for associons that hold. It goes backwards from a goal through the full boxes that could
// derive it, and forwards from stored associons through the boxes found. A goal's support is fixed only once all of its
// premises have theirs, so none can be circular. What cannot depend on the goal is left for a search of its own.
class Search {
 public:
  struct Goal;
  struct Support {
    Goal* goal = nullptr;
    const Derivation* rule = nullptr;
    const Parts* parts = nullptr;  // all true under `bindings`; null for a generator, whose one premise is its row
    Bindings bindings;
    std::vector<Goal*> premises;  // those that may depend on the goal
    std::size_t unproved = 0;
  };
  // An associon; or, under some bindings, an `or` or a generator, which can hold in several ways too.
  struct Goal {
    Associon associon;
    const Derivation* rule = nullptr;
    const Part* choice = nullptr;
    Bindings bindings;

    bool proved = false;
    bool stored = false;
    const Support* support = nullptr;  // none if it is stored, or if what it followed from is gone

    bool tried = false;         // by the rules that are not recursive
    bool expanded = false;      // by the others
    std::uint64_t visited = 0;  // by which walk
    std::vector<Support*> candidates;
    std::vector<Support*> waiting;
  };

  explicit Search(Engine& engine) : engine_(engine), rules_(engine) {}

  Rules& rules() { return rules_; }
  Goal& goal_for(const Associon& associon);
  // Null for a condition or an absence.
  Goal* goal_for(const Derivation& rule, const Part& part, const Bindings& bindings);
  void prove(Goal& goal);

 private:
  bool search_wide(Goal& root);
  void search_deep(Goal& root, std::vector<Goal*>& seen);
  void expand(Goal& goal);
  void try_base_rules(Goal& goal);
  void apply_rules(Goal& goal, bool recursive);
  void add_candidates(Goal& goal, const Derivation& rule, const Parts& parts, const Bindings& given);
  void add_candidate(Support candidate);
  void settle(Goal& goal, const Support* support);

  Engine& engine_;
  Rules rules_;
  std::deque<Goal> goals_;
  std::deque<Support> supports_;
  absl::flat_hash_map<Associon, Goal*> by_associon_;
  absl::flat_hash_map<std::pair<const Part*, Bindings>, Goal*> by_choice_;
  std::uint64_t walk_ = 0;
};

}  // namespace associon::matcher::inspect
