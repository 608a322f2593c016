#pragma once

#include <absl/container/flat_hash_set.h>

#include <deque>
#include <vector>

#include "query/language/analysis/bindings.hpp"

namespace associon::query::language {

// Finds the unknowns of one left side that get a value: from positive terms, then through `=` and `in`, and as a last
// resort by going through a map. Unknowns that it does not own belong further out or further in, and count as bound.
class Flow {
 public:
  // The whole left side, or a branch of an `or` in it.
  struct Branch {
    const Branch* outer = nullptr;
    absl::flat_hash_set<matcher::Unknown> bound;
  };

  explicit Flow(Bindings& bindings) : bindings_(bindings), branches_(1) {}

  Branch& whole() { return branches_.front(); }
  std::vector<Branch*> split(Branch& outer, std::size_t count);
  void own(matcher::Unknown unknown) { owned_.insert(unknown); }
  // The unknowns of the literal must have their numbers.
  void add(const Node& literal, Branch& branch);
  void solve();

  // The occurrences, in the node, of unknowns that have no value in the branch.
  std::vector<const Node*> unbound(const Node& node, const Branch& branch) const;
  bool bound_in_some_branch(matcher::Unknown unknown) const { return bound_somewhere_.contains(unknown); }
  // Whether `=` or `in` would bind it, if what is on their other side had a value.
  bool waits(matcher::Unknown unknown) const { return waiting_.contains(unknown); }

 private:
  struct Step {
    const Node* pattern;
    const Node* source;
    Branch* branch;
  };
  struct Fork {
    Branch* outer;
    std::vector<Branch*> branches;
  };

  bool is_bound(matcher::Unknown unknown, const Branch* branch) const;
  bool bind(const Node& pattern, Branch& branch);
  bool sweep();
  bool join(const Fork& fork);
  bool go_through(const Node& map, Branch& branch, bool even_if_waiting);
  bool go_through_a_map();

  Bindings& bindings_;
  std::deque<Branch> branches_;
  std::vector<Fork> forks_;
  std::vector<Step> steps_;  // not taken yet
  std::vector<std::pair<const Node*, Branch*>> maps_;
  absl::flat_hash_set<matcher::Unknown> owned_;
  absl::flat_hash_set<matcher::Unknown> bound_somewhere_;
  absl::flat_hash_set<matcher::Unknown> waiting_;
};

}  // namespace associon::query::language
