#include "query/language/grammar/resolve.hpp"

#include <utility>

#include "query/language/functions.hpp"

namespace associon::query::language {
namespace {

enum class Role : std::uint8_t { Value, Condition };

Role role_of_part(const Node& node, std::size_t index) {
  const bool condition = node.is_connective() || (node.is == Is::If && index == 0) ||
                         (node.opens_scope() && index + 1 == node.parts.size());
  return condition ? Role::Condition : Role::Value;
}

bool is_group(const Node& parentheses, Role role) {
  if (parentheses.parts.size() != 1) return false;
  const Node& inner = parentheses.parts[0];
  const bool one_value = inner.is <= Is::Variable || inner.is == Is::Tuple || inner.is == Is::Set;
  return role == Role::Value || !one_value;
}

void replace_by_part(Node& node, std::size_t index) {
  Node part = std::move(node.parts[index]);
  node = std::move(part);
}

void resolve_call(Node& node) {
  Node& callee = node.parts[0];
  if (callee.is != Is::Relation || !callee.bare || !find_builtin(callee.text)) return;
  node.is = Is::Call;
  node.text = std::move(callee.text);
  node.parts.erase(node.parts.begin());
  if (node.text == "rel" && node.parts.size() == 1 && node.parts[0].is == Is::Name) {
    node = {.is = Is::Relation, .place = node.place, .text = std::move(node.parts[0].text)};
  }
}

// `a and (b and c)` is `a and b and c`.
void flatten(Node& node) {
  std::vector<Node> parts;
  for (Node& part : node.parts) {
    if (part.is == node.is) {
      for (Node& inner : part.parts) parts.push_back(std::move(inner));
    } else {
      parts.push_back(std::move(part));
    }
  }
  node.parts = std::move(parts);
}

void settle(Node& node, Role role) {
  while (node.is == Is::Parentheses && is_group(node, role)) replace_by_part(node, 0);
  if (node.is == Is::Parentheses) node.is = node.parts.empty() ? Is::Always : Is::Term;
  for (std::size_t i = 0; i < node.parts.size(); ++i) settle(node.parts[i], role_of_part(node, i));
  if (node.is == Is::Apply) resolve_call(node);
  if (node.is == Is::And || node.is == Is::Or) flatten(node);
}

Node settled(Node& node, Role role) {
  settle(node, role);
  return std::move(node);
}

std::string written(Place place, std::string_view text) {
  return std::string(text.substr(place.begin, place.end - place.begin));
}

Implication implication(Node& node, std::string_view text) {
  Node left = node.parts.size() == 2 ? settled(node.parts[0], Role::Condition) : Node{.place = node.place};
  return {std::move(left), settled(node.parts.back(), Role::Condition), node.place, written(node.place, text)};
}

Closure closure(Node& node, std::string_view text) {
  Closure closure;
  for (Node& member : node.parts) closure.members.push_back(implication(member, text));
  return closure;
}

Ask ask(Node& left, Place place, std::string_view text) {
  return {settled(left, Role::Condition), place, written(place, text)};
}

// `print (flag)` asks about a term, and `print (1)` is a number.
Print print(Node& value) {
  const bool term = value.is == Is::Parentheses && value.parts.size() == 1 && value.parts[0].is == Is::Name;
  return {settled(value, term ? Role::Condition : Role::Value)};
}

Block block(Node& node, std::string_view text) {
  Block statements;
  for (Node& part : node.parts) statements.push_back(resolve(std::move(part), text));
  return statements;
}

}  // namespace

Statement resolve(Node statement, std::string_view text) {
  std::vector<Node>& parts = statement.parts;
  const Place place = statement.place;
  switch (statement.is) {
    case Is::Closure:
      return {closure(statement, text), place};
    case Is::Ask:
      return {ask(parts[0], place, text), place};
    case Is::Print:
      return {print(parts[0]), place};
    case Is::Let:
      return {Let{std::move(parts[0]), settled(parts[1], Role::Value)}, place};
    case Is::IfStatement:
      parts.resize(3);
      return {If{ask(parts[0], parts[0].place, text), block(parts[1], text), block(parts[2], text)}, place};
    case Is::While:
      return {While{ask(parts[0], parts[0].place, text), block(parts[1], text)}, place};
    case Is::ForallStatement:
      return {Forall{parts[0].text, settled(parts[1], Role::Value), block(parts[2], text)}, place};
    case Is::Rule:
    case Is::Trigger:
      return {
          Rule{statement.is == Is::Trigger, parts.size() == 2 ? parts[0].text : "", implication(parts.back(), text)},
          place};
    default:
      return {implication(statement, text), place};
  }
}

}  // namespace associon::query::language
