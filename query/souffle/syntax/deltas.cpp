#include "query/souffle/syntax/deltas.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace associon::query::souffle {
namespace {

std::vector<Node> attributes_of(const Node& relation, const std::vector<Node>& items) {
  const auto names_it = [&](const Node& part) { return part.is == Is::RelationName && part.text == relation.text; };
  std::vector<Node> attributes;
  for (const Node& item : items) {
    if (item.is != Is::Declaration || std::ranges::none_of(item.parts, names_it)) continue;
    for (const Node& part : item.parts) {
      if (part.is == Is::Attribute)
        attributes.push_back(make_node(Is::Attribute, part.text, part.place, part.parts[0]));
    }
  }
  if (attributes.empty()) {
    refuse(relation.place, fmt::format("`{}` is not a relation that is declared with attributes", relation.text));
  }
  return attributes;
}

// A row is read in the iteration after the one that derived it. The second rule derives nothing, but puts the delta
// into the recursion of its relation.
void add_delta_rules(const std::string& name, const Node& row, std::vector<Node>& rules) {
  const Place place = row.place;
  const auto rule = [&](const Node& head, auto... body) {
    rules.push_back(
        make_node(Is::Rule, {}, place, make_node(Is::List, {}, place, head), make_node(Is::And, {}, place, body...)));
  };
  const Node now = make_node(Is::Functor, kIterationCount, place);
  Node noted = row;
  noted.text = name;
  noted.parts.push_back(make_node(Is::Functor, "-", place, now, make_node(Is::Number, "1", place)));
  rule(noted, row);
  noted.parts.back() = make_node(Is::Variable, "<iteration>", place);
  rule(row, noted, make_node(Is::Compare, "<", place, now, noted.parts.back()));
}

}  // namespace

void expand_deltas(std::vector<Node>& items) {
  std::vector<Node> rules;
  for (Node& item : items) {
    if (item.is != Is::Declaration) continue;
    const auto source = std::ranges::find(item.parts, Is::Atom, &Node::is);
    if (source == item.parts.end()) continue;
    Node row = *source;
    item.parts.erase(source);
    Node domain = make_node(Is::List, {}, row.place);
    for (Node& attribute : attributes_of(row, items)) {
      row.parts.push_back(make_node(Is::Variable, attribute.text, row.place));
      domain.parts.push_back(make_node(Is::Word, attribute.text, row.place));
      item.parts.push_back(std::move(attribute));
    }
    item.parts.push_back(
        make_node(Is::Attribute, "<iteration>", row.place, make_node(Is::TypeName, "unsigned", row.place)));
    item.parts.push_back(std::move(domain));
    for (const Node& name : item.parts) {
      if (name.is == Is::RelationName) add_delta_rules(name.text, row, rules);
    }
  }
  std::ranges::move(rules, std::back_inserter(items));
}

}  // namespace associon::query::souffle
