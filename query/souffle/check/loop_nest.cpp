#include "query/souffle/check/loop_nest.hpp"

#include <absl/container/flat_hash_map.h>

#include <algorithm>

#include "query/souffle/check/grounding.hpp"
#include "query/souffle/check/rewriting.hpp"

namespace associon::query::souffle {
namespace {

struct Condition {
  // Soufflé tests the cheap ones first.
  enum class Cost : std::uint8_t { Comparison, Emptiness, Lookup, UsersFunctor };

  std::vector<const Node*> values;
  Cost cost = Cost::Comparison;
  std::size_t level = 0;  // of the innermost loop that it needs; 0 stands for the place outside all loops
  bool searched = false;  // its loop searches by it instead
};
using Conditions = std::vector<Condition>;

// Soufflé keeps a conjunction as a tree that leans to the left, and lists it breadth first in each of its passes.
void list_breadth_first(std::span<Condition> conditions) {
  if (conditions.size() < 2) return;
  std::swap(conditions[0], conditions[1]);
  std::ranges::reverse(conditions);
}

// Taking a conjunction apart into nested filters, and joining those again.
void expand_and_collapse(Conditions& conditions) {
  if (conditions.size() >= 2) std::swap(conditions[0], conditions[1]);
}

// It sorts each subtree again.
void sort_by_cost(Conditions& conditions) {
  for (std::span<Condition> rest = conditions; rest.size() > 1; rest = rest.first(rest.size() - 1)) {
    list_breadth_first(rest);
    std::ranges::stable_sort(rest, {}, &Condition::cost);
  }
}

Condition condition_of(const Node& literal) {
  bool calls = false;
  walk(literal, [&](const Node& node) { calls = calls || (node.is == Is::Functor && is_users(node)); });
  if (literal.is != Is::Not && literal.is != Is::Atom)
    return {{&literal}, calls ? Condition::Cost::UsersFunctor : Condition::Cost::Comparison};
  const Node& atom = literal.is == Is::Not ? literal.parts[0] : literal;
  return {{&literal}, atom.parts.empty() ? Condition::Cost::Comparison : Condition::Cost::Lookup};
}

class LoopNest {
 public:
  LoopNest(const Node& rule, std::span<const Node* const> recursive) : head_(rule.parts[kHeads].parts[0]) {
    walk(rule, [&](const Node& node) {
      if (node.is == Is::Variable) ++uses_[node.text];
    });
    std::vector<const Node*> atoms;
    for (const Node& literal : rule.parts[kBody].parts) {
      literal.is == Is::Atom ? atoms.push_back(&literal) : filters_.push_back(condition_of(literal));
    }
    // A recursive rule skips what is known, and what its other delta rules find.
    if (!recursive.empty() && head_.parts.empty()) loops_[0].conditions.emplace_back();
    if (!recursive.empty() && !head_.parts.empty()) filters_.push_back(condition_of(head_));
    for (std::size_t i = 1; i < recursive.size(); ++i) filters_.push_back(condition_of(*recursive[i]));
    while (!atoms.empty()) {
      auto next = std::ranges::find_if(atoms, [&](const Node* atom) { return is_known(*atom); });
      if (next == atoms.end()) next = atoms.begin();
      add_atom(**next);
      atoms.erase(next);
    }
    add_generators(rule);
    place_filters();
    place_tests();
  }

  void add_constants(std::vector<std::string>& constants) {
    const auto add = [&](const Node* value) {
      walk(*value, [&](const Node& node) {
        if (node.is == Is::Text) constants.push_back(node.text);
      });
    };
    const auto add_conditions = [&](const Loop& loop) {
      for (const Condition& condition : loop.conditions) std::ranges::for_each(condition.values, add);
    };
    for (Loop& loop : loops_) sort_by_cost(loop.conditions);
    list_breadth_first(loops_.front().conditions);
    add_conditions(loops_.front());
    for (const Loop& loop : loops_) std::ranges::for_each(loop.search, add);
    add(&head_);
    std::for_each(loops_.rbegin(), loops_.rend(), add_conditions);
  }

 private:
  struct Loop {
    std::vector<const Node*> search;
    Conditions conditions;
    Conditions tests;          // the atoms that follow it and are only looked up
    bool used_inside = false;  // otherwise it ends with the first row that meets its conditions
  };

  bool is_bound(const Node& value) const {
    bool bound = !has(value, Is::Wildcard);
    for_each_variable(value, [&](const Node& variable) { bound = bound && levels_.contains(variable.text); });
    return bound;
  }

  // Also notes which loops are used from further inside.
  std::size_t level_of(const Node& tree, std::size_t at_least = 0) {
    std::vector<std::size_t> levels{at_least};
    for_each_variable(tree, [&](const Node& variable) {
      if (const auto found = levels_.find(variable.text); found != levels_.end()) levels.push_back(found->second);
    });
    const std::size_t innermost = std::ranges::max(levels);
    for (const std::size_t level : levels) {
      if (level < innermost) loops_[level].used_inside = true;
    }
    return innermost;
  }

  // One that gives the variable a value from outer loops.
  Condition* equation_for(const Node& variable) {
    const auto gives = [&](const Node& side, const Node& value) {
      return side.is == Is::Variable && side.text == variable.text && !is_generator(value) && is_bound(value);
    };
    const auto found = std::ranges::find_if(filters_, [&](const Condition& filter) {
      const Node& literal = *filter.values[0];
      return !filter.searched && is_equation(literal) &&
             (gives(literal.parts[0], literal.parts[1]) || gives(literal.parts[1], literal.parts[0]));
    });
    return found != filters_.end() ? &*found : nullptr;
  }

  bool is_known(const Node& atom) {
    return std::ranges::all_of(atom.parts, [&](const Node& part) {
      return is_bound(part) || (part.is == Is::Variable && equation_for(part) != nullptr);
    });
  }

  void add_atom(const Node& atom) {
    loops_[0].conditions.push_back({{}, atom.parts.empty() ? Condition::Cost::Comparison : Condition::Cost::Emptiness});
    Condition search{{}, Condition::Cost::Lookup};
    bool used = false;
    for (const Node& part : atom.parts) {
      if (is_bound(part) && !is_structure(part)) {
        search.values.push_back(&part);
      } else if (part.is == Is::Variable) {
        if (Condition* equation = equation_for(part)) {
          search.values.push_back(equation->values[0]);
          equation->searched = true;
          --uses_[part.text];
        }
        used = used || uses_[part.text] > 1;
      } else if (part.is != Is::Wildcard) {
        filters_.push_back(condition_of(part));
        used = true;
      }
    }
    for (const Node* value : search.values) {
      search.level = std::max(search.level, level_of(*value));
      level_of(*value, loops_.size());
    }
    if (used) {
      for (const Node& part : atom.parts) {
        if (part.is == Is::Variable || is_structure(part))
          for_each_variable(part, [&](const Node& variable) { levels_.try_emplace(variable.text, loops_.size()); });
      }
      loops_.push_back({std::move(search.values)});
    } else if (!search.values.empty()) {
      loops_.back().tests.push_back(std::move(search));
    }
  }

  void add_generators(const Node& tree) {
    if (tree.is == Is::Aggregate) {
      // It moves up to the loop that it needs.
      std::vector<const Node*>& search = loops_[level_of(tree)].search;
      for (const Node& literal : tree.parts[kBody].parts) {
        if (literal.is == Is::Atom) search.push_back(&literal);
      }
      return search.push_back(&tree);
    }
    for (const Node& part : tree.parts) add_generators(part);
    if (is_generator(tree)) loops_.push_back({{&tree}});
  }

  // Each literal is wrapped around those before it, and then moves out as far as it can.
  void place_filters() {
    for (auto filter = filters_.rbegin(); filter != filters_.rend(); ++filter) {
      filter->level = level_of(*filter->values[0]);
      if (!filter->searched && !has(*filter->values[0], Is::Aggregate))
        loops_[filter->level].conditions.push_back(*filter);
    }
    if (head_.parts.empty()) loops_[0].conditions.emplace_back();
    level_of(head_, loops_.size());
    for (Loop& loop : loops_) {
      if (&loop != loops_.data() && !loop.search.empty()) std::ranges::reverse(loop.conditions);
      expand_and_collapse(loop.conditions);
    }
  }

  // Tests join the conditions of the loop before them, and all move out once more.
  void place_tests() {
    for (Loop& loop : loops_) {
      // Under a head without attributes, a break stands between the two.
      const bool stays = &loop != loops_.data() && (!loop.used_inside || head_.parts.empty());
      if (stays && loop.used_inside) expand_and_collapse(loop.conditions);
      Conditions moving = stays ? Conditions() : std::exchange(loop.conditions, {});
      std::ranges::move(loop.tests, std::back_inserter(moving));
      expand_and_collapse(moving);
      for (Condition& condition : moving) loops_[condition.level].conditions.push_back(std::move(condition));
    }
  }

  const Node& head_;
  Conditions filters_;  // the innermost first
  absl::flat_hash_map<std::string_view, std::size_t> uses_;
  absl::flat_hash_map<std::string_view, std::size_t> levels_;  // of the loop that binds each variable
  std::vector<Loop> loops_{1};
};

}  // namespace

void add_constants_of(const Node& rule, std::span<const Node* const> recursive, std::vector<std::string>& constants) {
  if (has(rule, Is::Text)) LoopNest(rule, recursive).add_constants(constants);
}

}  // namespace associon::query::souffle
