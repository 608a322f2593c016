#include "query/souffle/check/inlining.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace associon::query::souffle {
namespace {

constexpr std::size_t kMaxInlined = 100'000;
constexpr unsigned kMaxDepth = 200;

// Unlike a computed value, it is always there.
bool is_pattern(const Node& value) {
  if (is_structure(value)) return std::ranges::all_of(value.parts, is_pattern);
  return value.is != Is::Functor && value.is != Is::Aggregate && value.is != Is::Cast;
}

void drop_idle_casts(Node& node) {
  for (Node& part : node.parts) drop_idle_casts(part);
  if (node.is != Is::Cast || node.parts[0].sort != node.sort) return;
  Node operand = std::move(node.parts[0]);
  node = std::move(operand);
  node.history.cast = true;
}

// False if the two sides differ for certain.
bool add_equation(Node left, Node right, Place place, std::vector<Node>& literals) {
  if ((left.is == Is::Wildcard && is_pattern(right)) || (right.is == Is::Wildcard && is_pattern(left))) return true;
  if (!is_structure(left) || !is_structure(right)) {
    literals.push_back(make_node(Is::Compare, "=", place, std::move(left), std::move(right)));
    return true;
  }
  bool possible = left.text == right.text && left.parts.size() == right.parts.size();
  for (std::size_t i = 0; possible && i < left.parts.size(); ++i) {
    possible = add_equation(std::move(left.parts[i]), std::move(right.parts[i]), place, literals);
  }
  return possible;
}

// False if there are no branches.
bool add_either(std::vector<Node> branches, Place place, std::vector<Node>& literals) {
  if (branches.empty()) return false;
  if (branches.size() == 1) {
    std::ranges::move(branches[0].parts, std::back_inserter(literals));
  } else {
    literals.push_back({Is::Or, {}, place, std::move(branches)});
  }
  return true;
}

}  // namespace

void Inliner::add(Node rule) {
  drop_idle_casts(rule);
  rules_[&schema_.relation(rule.parts[kHeads].parts[0])].push_back(std::move(rule));
}

bool Inliner::expand(Node& rule) {
  drop_idle_casts(rule);
  expanding_.clear();
  literal_count_ = 0;
  std::vector<Node> literals;
  const Place place = rule.parts[kBody].place;
  const bool possible = add_body(std::move(rule.parts[kBody]), literals, 0);
  rule.parts[kBody] = {Is::And, {}, place, std::move(literals)};
  rule.history.inlined_into = literal_count_ > 0;
  return possible;
}

bool Inliner::add_body(Node body, std::vector<Node>& literals, unsigned depth) {
  for (Node& literal : body.parts) {
    if (!expanding_.empty() && (++literal_count_ > kMaxInlined || depth > kMaxDepth)) {
      refuse(expanding_.front()->place, fmt::format("inlining `{}` makes a rule too large", expanding_.front()->name),
             "take `inline` from one of the relations that it uses");
    }
    if (!add_literal(std::move(literal), literals, depth)) return false;
  }
  return true;
}

bool Inliner::add_literal(Node literal, std::vector<Node>& literals, unsigned depth) {
  if (literal.is == Is::Or) return add_either(possible(std::move(literal.parts), depth), literal.place, literals);
  if (literal.is == Is::Compare && literal.text == "=") {
    return add_equation(std::move(literal.parts[0]), std::move(literal.parts[1]), literal.place, literals);
  }
  const Node& atom = literal.is == Is::Not ? literal.parts[0] : literal;
  if (atom.is != Is::Atom || !schema_.relation(atom).inlined) {
    literals.push_back(std::move(literal));
    return true;
  }
  std::vector<Node> bodies = bodies_for(atom, depth);
  if (literal.is == Is::Atom) return add_either(std::move(bodies), literal.place, literals);
  for (Node& body : bodies) {
    if (body.parts.empty()) return false;
    literals.push_back(make_node(Is::Not, {}, literal.place, std::move(body)));
  }
  return true;
}

// Expands each body, and keeps those that may hold.
std::vector<Node> Inliner::possible(std::vector<Node> bodies, unsigned depth) {
  std::vector<Node> kept;
  for (Node& body : bodies) {
    Node expanded = make_node(Is::And, {}, body.place);
    if (add_body(std::move(body), expanded.parts, depth + 1)) kept.push_back(std::move(expanded));
  }
  return kept;
}

std::vector<Node> Inliner::bodies_for(const Node& atom, unsigned depth) {
  const Relation* relation = &schema_.relation(atom);
  if (std::ranges::find(expanding_, relation) != expanding_.end()) {
    refuse(atom.place, fmt::format("`{}` is recursive, so it cannot be inlined", relation->name), "remove `inline`");
  }
  std::vector<Node> bodies;
  for (const Node& rule : rules_[relation]) bodies.push_back(instantiate(rule, atom));
  expanding_.push_back(relation);
  bodies = possible(std::move(bodies), depth);
  expanding_.pop_back();
  return bodies;
}

// The body of the rule, with variables of its own, and with equations between its head and the atom.
Node Inliner::instantiate(Node rule, const Node& atom) {
  std::vector<Node>& parameters = rule.parts[kHeads].parts[0].parts;
  absl::flat_hash_map<std::string, std::string> passed;
  std::vector<std::size_t> equated;
  for (std::size_t i = 0; i < parameters.size(); ++i) {
    const bool variables = parameters[i].is == Is::Variable && atom.parts[i].is == Is::Variable;
    if (!variables || !passed.try_emplace(parameters[i].text, atom.parts[i].text).second) equated.push_back(i);
  }
  const std::string suffix = renamer_.suffix();
  walk(rule, [&](Node& node) {
    if (node.is != Is::Variable) return;
    const auto outer = passed.find(node.text);
    node.text = outer != passed.end() ? outer->second : node.text + suffix;
  });
  Node body = std::move(rule.parts[kBody]);
  for (const std::size_t i : equated) {
    body.parts.push_back(make_node(Is::Compare, "=", atom.place, atom.parts[i], std::move(parameters[i])));
  }
  return body;
}

}  // namespace associon::query::souffle
