#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "matcher/form/form.hpp"
#include "storage/support/bits.hpp"

namespace associon::matcher {

// A relation at one length.
using Predicate = std::pair<Id, std::uint32_t>;

// Of a term whose name is a constant.
inline Predicate predicate_of(const Term& term) {
  return {term.name.value, static_cast<std::uint32_t>(term.components.size())};
}

// A relation that is derived for each read, as far as that read needs it.
struct View {
  // Each has one right term. No `or` in it hides a read of the view's own recursion, unless there were too many.
  struct Rule : Statement {
    bool copies = false;  // it takes what the relation holds already, so its term is no read of the view
    bool depends_on_catalogue = false;

    const Term& head() const { return right.front().term; }
  };

  Predicate predicate;
  Best best = Best::No;
  std::vector<Rule> rules;
  std::uint32_t component = 0;  // views that depend on one another have the same
  bool recursive = false;
  bool alone = true;  // in its component
  // A better value may give a worse one, so the result depends on the round in which each value comes.
  bool order_matters = false;
  storage::Bits restrictable;  // the columns by which a part of it can be derived alone
};

// The views in force, with their terms specialised for the relations that there are.
struct Views {
  const View* find(const Term& term) const {
    const auto found = term.stored_only ? by_predicate.end() : by_predicate.find(predicate_of(term));
    return found == by_predicate.end() ? nullptr : &found->second;
  }
  // Every length that the name has, if it has a view at any.
  std::vector<const View*> named(Id name) const {
    std::vector<const View*> found;
    for (auto at = by_predicate.lower_bound({name, 0}); at != by_predicate.end() && at->first.first == name; ++at)
      found.push_back(&at->second);
    return found;
  }

  absl::btree_map<Predicate, View> by_predicate;
  absl::flat_hash_map<Predicate, std::uint32_t> components;    // also of the relations that rules derive
  std::vector<std::shared_ptr<const Definition>> definitions;  // which keep the texts of the places
};

}  // namespace associon::matcher
