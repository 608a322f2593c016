#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "query/souffle/check/schema.hpp"

// Soufflé rewrites a program before it runs it: it moves rules, drops some, and gives parts of others relations of
// their own. That decides the order in which it meets symbols, so this predicts the outcome. Nothing here is ever run.
namespace associon::query::souffle {

// Qualified names are compared part by part.
struct ByNameParts {
  bool operator()(std::string_view a, std::string_view b) const;
};

struct RewrittenRelation {
  const Relation* declared = nullptr;  // null if the rewriting made it
  bool input = false;
  bool output = false;
  std::vector<Node> rules;  // each with one head, and with no Or unless there were too many to multiply out
};
using Rewritten = std::map<std::string, RewrittenRelation, ByNameParts>;

// Takes prepared rules. Only what an output depends on is left.
Rewritten rewrite_as_souffle(std::span<const Node> rules, const Schema& schema);

// An aggregate or a range, which Soufflé makes a loop of.
inline bool is_generator(const Node& value) {
  return value.is == Is::Aggregate || (value.is == Is::Functor && value.text == "range");
}

// The atoms of a rule but its head, also negated ones and those in aggregates.
template <class Rule, class Visit>
void for_each_read(Rule& rule, const Visit& visit) {
  const Node* head = rule.parts[kHeads].parts.data();
  walk(rule, [&](Rule& node) {
    if (node.is == Is::Atom && &node != head) visit(node);
  });
}

}  // namespace associon::query::souffle
