#include "query/souffle/check/loop_nest.hpp"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <list>

#include "query/souffle/check/grounding.hpp"
#include "query/souffle/check/rewriting.hpp"

namespace associon::query::souffle {
namespace {

class LoopNest {
 public:
  explicit LoopNest(const Node& rule) : rule_(rule) {
    std::vector<const Node*> atoms;
    for (const Node& literal : rule.parts[kBody].parts) {
      if (literal.is == Is::Atom) atoms.push_back(&literal);
      if (literal.is != Is::Atom) conditions_.push_front(&literal);
    }
    walk(rule, [&](const Node& node) {
      if (node.is == Is::Variable) ++uses_[node.text];
    });
    while (!atoms.empty()) {
      auto next = std::ranges::find_if(atoms, [&](const Node* atom) { return is_known(*atom); });
      if (next == atoms.end()) next = atoms.begin();
      add_atom(**next);
      atoms.erase(next);
    }
    add_generators(rule);
    for (const Node* condition : conditions_)
      loops_[level_of(*condition)].conditions.push_back({{condition}, condition});
    for (auto& [level, test] : tests_) loops_[level].conditions.push_back({std::move(test)});
  }

  void add_constants(std::vector<std::string>& constants) {
    const auto add = [&](const Values& values) {
      for (const Node* value : values) {
        walk(*value, [&](const Node& node) {
          if (node.is == Is::Text) constants.push_back(node.text);
        });
      }
    };
    const auto add_conditions = [&](Loop& loop) {
      std::ranges::stable_sort(loop.conditions, {}, complexity);
      for (const Condition& condition : loop.conditions) add(condition.values);
    };
    add_conditions(loops_.front());
    for (const Loop& loop : loops_) add(loop.search);
    add({&rule_.parts[kHeads]});
    std::for_each(loops_.rbegin(), loops_.rend(), add_conditions);
  }

 private:
  using Values = std::vector<const Node*>;
  struct Condition {
    Values values;
    const Node* literal = nullptr;  // none for an atom that is only tested
  };
  struct Loop {
    Values search;
    std::vector<Condition> conditions;
  };
  static constexpr std::size_t kUnbound = SIZE_MAX;

  // Comparisons come before lookups, and the user's functors last.
  static int complexity(const Condition& condition) {
    if (condition.literal == nullptr || condition.literal->is != Is::Compare) return 1;
    bool calls = false;
    walk(*condition.literal, [&](const Node& node) { calls = calls || (node.is == Is::Functor && is_users(node)); });
    return calls ? 2 : 0;
  }

  // The innermost loop that it needs; 0 stands for the place outside all loops.
  std::size_t needed_level(const Node& tree) const {
    std::size_t level = 0;
    for_each_variable(tree, [&](const Node& variable) {
      const auto found = levels_.find(variable.text);
      level = std::max(level, found != levels_.end() ? found->second : kUnbound);
    });
    return level;
  }

  std::size_t level_of(const Node& tree) const { return std::min(needed_level(tree), loops_.size() - 1); }

  // An equation that gives the variable a value from outer loops.
  auto equation_for(const Node& variable) const {
    return std::ranges::find_if(conditions_, [&](const Node* literal) {
      const auto gives = [&](const Node& side, const Node& value) {
        return side.is == Is::Variable && side.text == variable.text && !is_generator(value) &&
               needed_level(value) != kUnbound;
      };
      return is_equation(*literal) &&
             (gives(literal->parts[0], literal->parts[1]) || gives(literal->parts[1], literal->parts[0]));
    });
  }

  bool is_known(const Node& atom) const {
    return std::ranges::all_of(atom.parts, [&](const Node& part) {
      return needed_level(part) != kUnbound || (part.is == Is::Variable && equation_for(part) != conditions_.end());
    });
  }

  // An atom of whose row nothing is used is no loop, but a condition.
  void add_atom(const Node& atom) {
    Values search;
    std::size_t level = 0;
    std::vector<const Node*> bound;
    bool used = false;
    for (const Node& part : atom.parts) {
      if (needed_level(part) != kUnbound && !is_structure(part)) {
        search.push_back(&part);
        level = std::max(level, needed_level(part));
      } else if (part.is != Is::Variable) {
        conditions_.push_front(&part);
        if (is_structure(part)) for_each_variable(part, [&](const Node& variable) { bound.push_back(&variable); });
        used = true;
      } else {
        if (const auto equation = equation_for(part); equation != conditions_.end()) {
          search.push_back(*equation);
          for (const Node& side : (*equation)->parts)
            level = std::max(level, needed_level(side) == kUnbound ? 0 : needed_level(side));
          conditions_.erase(equation);
          --uses_[part.text];
        }
        bound.push_back(&part);
        used = used || uses_[part.text] > 1;
      }
    }
    if (!used) return tests_.push_back({level, std::move(search)});
    for (const Node* variable : bound) levels_.try_emplace(variable->text, loops_.size());
    loops_.push_back({std::move(search)});
  }

  void add_generators(const Node& tree) {
    if (tree.is == Is::Aggregate) {
      // It moves up to the loop that it needs.
      Values& search = loops_[level_of(tree)].search;
      for (const Node& literal : tree.parts[kBody].parts) {
        if (literal.is == Is::Atom) search.push_back(&literal);
      }
      return search.push_back(&tree);
    }
    for (const Node& part : tree.parts) add_generators(part);
    if (is_generator(tree)) loops_.push_back({{&tree}});
  }

  const Node& rule_;
  std::list<const Node*> conditions_;  // the last literal first
  absl::flat_hash_map<std::string_view, std::size_t> uses_;
  absl::flat_hash_map<std::string_view, std::size_t> levels_;
  std::vector<Loop> loops_{1};
  std::vector<std::pair<std::size_t, Values>> tests_;
};

}  // namespace

void add_constants_of(const Node& rule, std::vector<std::string>& constants) {
  if (has(rule, Is::Text)) LoopNest(rule).add_constants(constants);
}

}  // namespace associon::query::souffle
