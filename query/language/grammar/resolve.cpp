#include "query/language/grammar/resolve.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "matcher/expression/wording.hpp"
#include "query/language/grammar/builder.hpp"
#include "query/language/tree/functions.hpp"
#include "storage/table/table.hpp"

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
  if (callee.is != Is::Function && (callee.is != Is::Relation || !callee.bare)) return;
  const std::optional<Builtin> builtin = find_builtin(callee.text);
  // No relation is applied to nothing.
  if (callee.is == Is::Relation && node.parts.size() > 1 && (!builtin || builtin->later)) return;
  node.is = Is::Call;
  node.bare = callee.is == Is::Relation && !builtin;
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
  if (node.is == Is::Named) {
    node.text = std::move(node.parts[0].text);
    node.parts.erase(node.parts.begin());
  }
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

void add_clause(Ask& query, Node& clause, std::string_view text) {
  for (Node& part : clause.parts) {
    if (clause.is == Is::With) {
      query.local_rules.push_back(implication(part, text));
    } else if (clause.is == Is::Select) {
      const Node& label = part.parts.back();
      std::string name = label.is == Is::Unknown ? column_name(label.text) : written(label.place, text);
      query.columns.push_back({settled(part.parts.front(), Role::Value), std::move(name)});
    } else if (clause.is == Is::OrderBy) {
      const Node& unknown = part.is == Is::Descending ? part.parts.front() : part;
      query.keys.push_back({column_name(unknown.text), part.is == Is::Descending, unknown.place});
    } else {
      (clause.is == Is::Limit ? query.limit : query.offset) = settled(part, Role::Value);
    }
  }
}

Ask query_with_clauses(Node& node, std::string_view text) {
  const std::size_t left = node.parts.front().is == Is::With ? 1 : 0;
  Ask query = ask(node.parts[left], node.place, text);
  for (std::size_t i = 0; i < node.parts.size(); ++i) {
    if (i != left) add_clause(query, node.parts[i], text);
  }
  return query;
}

[[noreturn]] void refuse_in_declaration(const Node& node, std::string_view text, std::string message,
                                        std::string mend) {
  throw SyntaxError{{.place = node.place, .message = std::move(message), .hint = std::move(mend)},
                    Cursor(text, node.place.begin)};
}

storage::Kind kind_named(const Node& word, std::string_view text) {
  using storage::Kind;
  for (const Kind kind : {Kind::Number, Kind::Name, Kind::Tuple, Kind::Set}) {
    if (matcher::name_of(kind) == word.text) return kind;
  }
  refuse_in_declaration(word, text, fmt::format("{} is not a kind of value", word.text),
                        "write number, name, tuple or set, or leave the kind out");
}

Declaration declaration_of(const Node& node, std::string_view text) {
  Declaration declaration{node.parts.front().text};
  std::vector<Declaration::Column>& columns = declaration.columns;
  const auto position_of = [&](const Node& word) {
    return static_cast<std::uint32_t>(std::ranges::find(columns, word.text, &Declaration::Column::name) -
                                      columns.begin());
  };
  for (const Node& part : std::span(node.parts).subspan(1)) {
    if (part.is == Is::Column) {
      if (position_of(part.parts[0]) < columns.size())
        refuse_in_declaration(part, text, fmt::format("two columns are named {}", part.parts[0].text), "rename one");
      if (columns.size() == storage::kMaxArity)
        refuse_in_declaration(part, text, fmt::format("a relation can have at most {} columns", storage::kMaxArity),
                              "");
      columns.push_back({part.parts[0].text});
      if (part.parts.size() > 1) columns.back().kind = kind_named(part.parts[1], text);
      continue;
    }
    std::vector<std::uint32_t>& key = declaration.keys.emplace_back();
    for (const Node& word : part.parts) {
      if (position_of(word) == columns.size())
        refuse_in_declaration(word, text, fmt::format("{} has no column {}", declaration.name, word.text), "");
      if (std::ranges::count(key, position_of(word)) == 0) key.push_back(position_of(word));
    }
  }
  return declaration;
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
      return {query_with_clauses(statement, text), place};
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
    case Is::View: {
      const Rule::Is is = statement.is == Is::Rule   ? Rule::Is::Rule
                          : statement.is == Is::View ? Rule::Is::View
                                                     : Rule::Is::Trigger;
      return {Rule{is, parts.size() == 2 ? parts[0].text : "", implication(parts.back(), text)}, place};
    }
    case Is::Update:
      return {Update{implication(parts[0], text)}, place};
    case Is::Declaration:
      return {declaration_of(statement, text), place};
    default:
      return {implication(statement, text), place};
  }
}

}  // namespace associon::query::language
