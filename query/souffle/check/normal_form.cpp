#include "query/souffle/check/normal_form.hpp"

#include <algorithm>
#include <array>
#include <string_view>

namespace associon::query::souffle {
namespace {

bool is_choice(const Node& literal) { return literal.is == Is::Or && !literal.parts.empty(); }

std::string opposite(const std::string& comparison) {
  constexpr std::array<std::string_view, 6> kPairs{"=", "!=", "<", ">=", ">", "<="};
  const auto* found = std::ranges::find(kPairs, comparison);
  return found == kPairs.end() ? "!" + comparison : std::string(kPairs[(found - kPairs.begin()) ^ 1]);
}

Node conjunction_of(Node literal, bool negated);

void normalize_aggregates(Node& node) {
  if (node.is != Is::Aggregate) {
    for (Node& part : node.parts) normalize_aggregates(part);
    return;
  }
  if (node.parts[kTarget].parts.empty() != (node.text == "count")) {
    refuse(node.place, node.text == "count" ? "`count` takes no value before its `:`"
                                            : "`" + node.text + "` needs a value before its `:`");
  }
  normalize_aggregates(node.parts[kTarget]);
  Node& body = node.parts[kBody];
  body = conjunction_of(std::move(body), false);
  if (const auto choice = std::ranges::find_if(body.parts, is_choice); choice != body.parts.end()) {
    refuse(choice->place, "an aggregate cannot hold a disjunction", "derive a relation for it, and aggregate that");
  }
}

Node disjunction_of(Node group, bool negated) {
  Node either = make_node(Is::Or, {}, group.place);
  for (Node& part : group.parts) {
    Node branch = conjunction_of(std::move(part), negated);
    if (branch.parts.size() == 1 && is_choice(branch.parts[0])) {
      std::ranges::move(branch.parts[0].parts, std::back_inserter(either.parts));
    } else {
      either.parts.push_back(std::move(branch));
    }
  }
  return either;
}

void add_conjuncts(Node literal, bool negated, std::vector<Node>& conjuncts) {
  if (literal.is == Is::Not) return add_conjuncts(std::move(literal.parts[0]), !negated, conjuncts);
  if (literal.is == Is::And || literal.is == Is::Or) {
    if ((literal.is == Is::And) == negated && literal.parts.size() != 1) {
      return conjuncts.push_back(disjunction_of(std::move(literal), negated));
    }
    for (Node& part : literal.parts) add_conjuncts(std::move(part), negated, conjuncts);
    return;
  }
  normalize_aggregates(literal);
  if (negated && literal.is == Is::Compare) literal.text = opposite(literal.text);
  const Place place = literal.place;
  conjuncts.push_back(negated && literal.is == Is::Atom ? make_node(Is::Not, {}, place, std::move(literal))
                                                        : std::move(literal));
}

Node conjunction_of(Node literal, bool negated) {
  Node conjunction = make_node(Is::And, {}, literal.place);
  add_conjuncts(std::move(literal), negated, conjunction.parts);
  return conjunction;
}

bool has_several_heads(const Node& rule) { return rule.parts[kHeads].parts.size() > 1 && !is_subsumption(rule); }

}  // namespace

void normalize(Node& rule) {
  normalize_aggregates(rule.parts[kHeads]);
  rule.parts[kBody] = conjunction_of(std::move(rule.parts[kBody]), false);
}

bool can_split(const Node& rule) {
  return has_several_heads(rule) || std::ranges::any_of(rule.parts[kBody].parts, is_choice);
}

std::vector<Node> split(const Node& rule) {
  std::vector<Node> rules;
  if (has_several_heads(rule)) {
    for (const Node& head : rule.parts[kHeads].parts) {
      rules.push_back(
          make_node(Is::Rule, {}, rule.place, make_node(Is::List, {}, head.place, head), rule.parts[kBody]));
      rules.back().history = rule.history;
    }
    return rules;
  }
  Node rest = rule;
  std::vector<Node>& literals = rest.parts[kBody].parts;
  const auto position = std::ranges::find_if(literals, is_choice) - literals.begin();
  const Node choice = std::move(literals[position]);
  literals.erase(literals.begin() + position);
  for (const Node& branch : choice.parts) {
    std::vector<Node>& body = rules.emplace_back(rest).parts[kBody].parts;
    body.insert(body.begin() + position, branch.parts.begin(), branch.parts.end());
  }
  return rules;
}

}  // namespace associon::query::souffle
