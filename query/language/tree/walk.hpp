#pragma once

#include <type_traits>
#include <variant>

#include "query/language/tree/tree.hpp"

// Walks over a syntax tree. Each takes it as const or not, and hands over its parts likewise.
namespace associon::query::language {

template <class Part, class Kind>
inline constexpr bool kIs = std::is_same_v<std::remove_cvref_t<Part>, Kind>;

// The node and all below it, the lowest first, so that a visit may replace its node.
template <class Tree, class Visit>
void for_each_node_upwards(Tree& node, const Visit& visit) {
  for (auto& part : node.parts) for_each_node_upwards(part, visit);
  visit(node);
}

// The left sides, right sides and expressions of one kind of statement, without those of the statements inside it.
// `visit` is also told whether the root is a right side.
template <class Kind, class Visit>
void for_each_root(Kind& kind, const Visit& visit) {
  if constexpr (kIs<Kind, Implication>) {
    visit(kind.left, false);
    visit(kind.right, true);
  } else if constexpr (kIs<Kind, Closure>) {
    for (auto& member : kind.members) for_each_root(member, visit);
  } else if constexpr (kIs<Kind, Ask>) {
    for (auto& rule : kind.local_rules) for_each_root(rule, visit);
    visit(kind.left, false);
    for (auto& column : kind.columns) visit(column.value, false);
    if (kind.limit) visit(*kind.limit, false);
    if (kind.offset) visit(*kind.offset, false);
  } else if constexpr (kIs<Kind, Rule> || kIs<Kind, Update>) {
    for_each_root(kind.implication, visit);
  } else if constexpr (kIs<Kind, If> || kIs<Kind, While>) {
    for_each_root(kind.condition, visit);
  } else if constexpr (kIs<Kind, Print> || kIs<Kind, Let>) {
    visit(kind.value, false);
  } else if constexpr (kIs<Kind, Forall>) {
    visit(kind.collection, false);
  } else if constexpr (kIs<Kind, Node>) {
    visit(kind, false);
  } else if constexpr (kIs<Kind, Statement>) {
    std::visit([&](auto& inner) { for_each_root(inner, visit); }, kind.is);
  }
}

template <class Statements, class Visit>
void for_each_statement_of_block(Statements& block, const Visit& visit) {
  for (auto& statement : block) {
    visit(statement);
    if (auto* choice = std::get_if<If>(&statement.is)) {
      for_each_statement_of_block(choice->then, visit);
      for_each_statement_of_block(choice->otherwise, visit);
    }
    if (auto* loop = std::get_if<While>(&statement.is)) for_each_statement_of_block(loop->body, visit);
    if (auto* loop = std::get_if<Forall>(&statement.is)) for_each_statement_of_block(loop->body, visit);
  }
}

// Every statement of a script, at any depth, those of commands too.
template <class Tree, class Visit>
void for_each_statement(Tree& script, const Visit& visit) {
  for (auto& item : script.items) {
    if (auto* sentence = std::get_if<Sentence>(&item)) for_each_statement_of_block(sentence->statements, visit);
    if (auto* command = std::get_if<Command>(&item); command != nullptr && command->statement)
      visit(*command->statement);
  }
}

}  // namespace associon::query::language
