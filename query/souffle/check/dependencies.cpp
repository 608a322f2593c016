#include "query/souffle/check/dependencies.hpp"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <utility>

namespace associon::query::souffle {
namespace {

using Relations = absl::flat_hash_set<const Relation*>;

Relations reachable(std::vector<const Relation*> pending) {
  Relations reached;
  while (!pending.empty()) {
    const Relation* relation = pending.back();
    pending.pop_back();
    if (reached.insert(relation).second) pending.insert(pending.end(), relation->reads.begin(), relation->reads.end());
  }
  return reached;
}

std::vector<const Relation*> atoms_in(const Schema& schema, const Node& tree) {
  std::vector<const Relation*> relations;
  walk(tree, [&](const Node& node) {
    if (node.is == Is::Atom) relations.push_back(&schema.relation(node));
  });
  return relations;
}

std::vector<const Relation*> read_by(const Schema& schema, const Node& rule) {
  std::vector<const Relation*> reads = atoms_in(schema, rule.parts[kBody]);
  for (const Node& head : rule.parts[kHeads].parts) {
    for (const Node& argument : head.parts) std::ranges::copy(atoms_in(schema, argument), std::back_inserter(reads));
  }
  return reads;
}

// Inlining would change what an aggregate counts, and a table of constants gains nothing by it.
void settle_inlining(Schema& schema, std::span<const Node> rules) {
  Relations kept;
  Relations computed;
  for (const Port& port : schema.ports) kept.insert(port.relation);
  for (const Node& rule : rules) {
    walk(rule, [&](const Node& node) {
      if (node.is != Is::Aggregate) return;
      for (const Relation* relation : atoms_in(schema, node)) kept.insert(relation);
    });
    const bool constant = rule.parts[kBody].parts.empty() && !has(rule, Is::Variable);
    for (const Node& head : rule.parts[kHeads].parts) {
      if (is_subsumption(rule)) kept.insert(&schema.relation(head));
      if (!constant) computed.insert(&schema.relation(head));
    }
  }
  for (Relation& relation : schema.relations) {
    relation.inlined = relation.inlined && computed.contains(&relation) && !kept.contains(&relation) &&
                       !relation.equivalence && relation.choice_domains.empty() && !relation.has_lattice();
  }
}

void find_needed(Schema& schema, std::span<const Node> rules) {
  for (Relation& relation : schema.relations) relation.reads.clear();
  for (const Node& rule : rules) {
    const std::vector<const Relation*> reads = read_by(schema, rule);
    for (const Node& head : rule.parts[kHeads].parts) {
      Relation& relation = schema.relation(head);
      relation.has_rules = true;
      std::ranges::copy(reads, std::back_inserter(relation.reads));
    }
  }
  std::vector<const Relation*> outputs;
  for (const Port& port : schema.ports) {
    if (port.is != Port::Is::Input) outputs.push_back(port.relation);
  }
  const Relations needed = reachable(outputs);
  for (Relation& relation : schema.relations) relation.needed = outputs.empty() || needed.contains(&relation);
}

// The relations that can have rows if only inputs are stored: those, and the heads of the rules that can hold.
class Inhabited {
 public:
  Inhabited(const Schema& schema, std::span<const Node> rules);
  // False if it needs a row of another relation.
  bool can_hold(const Node& literal) const;

 private:
  absl::flat_hash_set<std::string> names_;
};

// From above, as in Soufflé: a relation that only a recursion of its own derives stays among them.
Inhabited::Inhabited(const Schema& schema, std::span<const Node> rules) {
  for (const Relation& relation : schema.relations) names_.insert(relation.name);
  for (std::size_t before = 0; before != names_.size();) {
    absl::flat_hash_set<std::string> left;
    for (const Port& port : schema.ports) {
      if (port.is == Port::Is::Input) left.insert(port.relation->name);
    }
    for (const Node& rule : rules) {
      if (!can_hold(rule.parts[kBody])) continue;
      for (const Node& head : rule.parts[kHeads].parts) left.insert(head.text);
    }
    before = std::exchange(names_, std::move(left)).size();
  }
}

bool Inhabited::can_hold(const Node& literal) const {
  const auto holds = [&](const Node& part) { return can_hold(part); };
  if (literal.is == Is::And) return std::ranges::all_of(literal.parts, holds);
  if (literal.is == Is::Or) return std::ranges::any_of(literal.parts, holds);
  return literal.is != Is::Atom || names_.contains(literal.text);
}

// The body can hold, so a branch of each Or is left.
void drop_idle_branches(Node& body, const Inhabited& inhabited) {
  for (Node& either : body.parts) {
    if (either.is != Is::Or) continue;
    std::erase_if(either.parts, [&](const Node& branch) { return !inhabited.can_hold(branch); });
    for (Node& branch : either.parts) drop_idle_branches(branch, inhabited);
  }
}

}  // namespace

void trace_dependencies(Schema& schema, std::span<const Node> rules) {
  find_needed(schema, rules);
  settle_inlining(schema, rules);
}

void drop_idle_rules(Schema& schema, std::vector<Node>& rules) {
  const Inhabited inhabited(schema, rules);
  std::erase_if(rules, [&](const Node& rule) { return !inhabited.can_hold(rule.parts[kBody]); });
  for (Node& rule : rules) drop_idle_branches(rule.parts[kBody], inhabited);
  find_needed(schema, rules);
  const auto is_needed = [&](const Node& head) { return schema.relation(head).needed; };
  std::erase_if(rules, [&](const Node& rule) { return std::ranges::none_of(rule.parts[kHeads].parts, is_needed); });
}

bool is_recursive(const Relation& relation) { return reachable(relation.reads).contains(&relation); }

bool is_recursive(const Schema& schema, const Node& rule) {
  const Relations reached = reachable(read_by(schema, rule));
  return std::ranges::any_of(rule.parts[kHeads].parts,
                             [&](const Node& head) { return reached.contains(&schema.relation(head)); });
}

}  // namespace associon::query::souffle
