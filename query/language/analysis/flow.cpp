#include "query/language/analysis/flow.hpp"

#include <algorithm>

#include "query/language/analysis/pattern.hpp"

namespace associon::query::language {
namespace {

void for_each_matched(const Node& pattern, absl::FunctionRef<void(const Node&)> visit) {
  if (pattern.is == Is::Unknown) visit(pattern);
  if (pattern.is != Is::Tuple) return;
  for (const Node& part : pattern.parts) for_each_matched(part, visit);
}

}  // namespace

std::vector<Flow::Branch*> Flow::split(Branch& outer, std::size_t count) {
  std::vector<Branch*> branches(count);
  for (Branch*& branch : branches) branch = &branches_.emplace_back(Branch{&outer});
  forks_.push_back({&outer, branches});
  return branches;
}

void Flow::add(const Node& literal, Branch& branch) {
  if (literal.is == Is::Term) {
    for (const Node& component : literal.parts) bind(component, branch);
  } else if (literal.is == Is::In) {
    steps_.push_back({&literal.parts[0], &literal.parts[1], &branch});
  } else if (literal.is == Is::Equal) {
    for (const std::size_t side : {0, 1}) {
      const Node& one = literal.parts[side];
      const Node& other = literal.parts[1 - side];
      if (other.is == Is::Om) continue;
      if (is_pattern(one) && !has_any(other)) steps_.push_back({&one, &other, &branch});
      if (one.is == Is::Apply || one.is == Is::Image) maps_.emplace_back(&one, &branch);
    }
  }
}

void Flow::solve() {
  do {
    while (sweep()) {
    }
    waiting_.clear();
    for (const Step& step : steps_) {
      for_each_matched(*step.pattern, [&](const Node& unknown) { waiting_.insert(bindings_.numbers.at(&unknown)); });
    }
  } while (go_through_a_map());
}

std::vector<const Node*> Flow::unbound(const Node& node, const Branch& branch) const {
  std::vector<const Node*> found;
  for_each_node(node, [&](const Node& part) {
    if (part.is == Is::Unknown && !is_bound(bindings_.numbers.at(&part), &branch)) found.push_back(&part);
  });
  return found;
}

bool Flow::is_bound(matcher::Unknown unknown, const Branch* branch) const {
  while (branch != nullptr && !branch->bound.contains(unknown)) branch = branch->outer;
  return branch != nullptr || !owned_.contains(unknown);
}

bool Flow::bind(const Node& pattern, Branch& branch) {
  bool any = false;
  for_each_matched(pattern, [&](const Node& node) {
    const matcher::Unknown unknown = bindings_.numbers.at(&node);
    if (is_bound(unknown, &branch)) return;
    branch.bound.insert(unknown);
    bound_somewhere_.insert(unknown);
    any = true;
  });
  return any;
}

// Sweeps go forwards and backwards in turn, so that a chain of equations is quick whichever way it is written.
bool Flow::sweep() {
  bool progress = false;
  for (auto fork = forks_.rbegin(); fork != forks_.rend(); ++fork) progress |= join(*fork);
  progress |= std::erase_if(steps_, [&](const Step& step) {
                if (!unbound(*step.source, *step.branch).empty()) return false;
                if (bind(*step.pattern, *step.branch)) bindings_.binders.insert(step.pattern);
                return true;
              }) > 0;
  std::ranges::reverse(steps_);
  return progress;
}

bool Flow::join(const Fork& fork) {
  bool progress = false;
  for (const matcher::Unknown unknown : fork.branches.front()->bound) {
    if (std::ranges::all_of(fork.branches, [&](const Branch* branch) { return branch->bound.contains(unknown); })) {
      progress |= fork.outer->bound.insert(unknown).second;
    }
  }
  return progress;
}

// Binds the first argument that has no value.
bool Flow::go_through(const Node& map, Branch& branch, bool even_if_waiting) {
  for (const Node& part : map.parts) {
    const std::vector<const Node*> missing = unbound(part, branch);
    if (missing.empty()) continue;
    if (&part == &map.parts.front() || (!even_if_waiting && waits(bindings_.numbers.at(missing.front())))) return false;
    return bind(part, branch) && bindings_.binders.insert(&part).second;
  }
  return false;
}

bool Flow::go_through_a_map() {
  for (const bool even_if_waiting : {false, true}) {
    for (const auto& [map, branch] : maps_) {
      if (go_through(*map, *branch, even_if_waiting)) return true;
    }
  }
  return false;
}

}  // namespace associon::query::language
