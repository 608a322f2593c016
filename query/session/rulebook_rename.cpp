// The part of Rulebook that renames a relation.
#include <fmt/format.h>

#include <algorithm>

#include "matcher/demand/names_read.hpp"
#include "query/language/tree/walk.hpp"
#include "query/session/rulebook.hpp"

namespace associon::query {
namespace {

using language::Is;
using language::Node;

bool names_relation(const matcher::Definition& definition, storage::Id name) {
  bool found = false;
  for (const matcher::Statement& statement : definition.statements) {
    matcher::for_each_name_read(statement, [&](const matcher::NameRead& read) { found = found || read.name == name; });
    for (const matcher::Effect& effect : statement.right)
      found = found || effect.term.name == matcher::Operand::constant(name);
  }
  return found;
}

void rename_in(Node& root, const std::string& from, const std::string& to) {
  language::for_each_node_upwards(root, [&](Node& node) {
    Node& name = node.is == Is::Term ? node.parts.front() : node;
    if (name.is == (node.is == Is::Term ? Is::Name : Is::Relation) && name.text == from) name.text = to;
  });
}

}  // namespace

bool Rulebook::mentions(std::string_view relation) const {
  const std::optional<storage::Id> name = engine_.store().dictionary().find_name(relation);
  return name && std::ranges::any_of(engine_.definitions(),
                                     [&](const auto& definition) { return names_relation(*definition, *name); });
}

void Rulebook::rename(const std::string& from, const std::string& to) {
  storage::Dictionary& dictionary = engine_.store().dictionary();
  for (const auto& definition : std::vector(engine_.definitions())) {
    Entry entry = by_name_.at(definition->name);
    if (entry.is == Entry::Is::Program) {
      if (std::ranges::count(program(entry.name)->relations, dictionary.name(from), &storage::RelationKey::name) == 0)
        continue;
      throw storage::Error(storage::Fault::Program, fmt::format("the Soufflé program {} declares {}", entry.name, from),
                           {}, "rename it in the program's file, and run that again");
    }
    if (!names_relation(*definition, dictionary.name(from))) continue;
    language::Implication implication = parse_rule(entry).first;
    language::for_each_root(implication, [&](Node& root, bool) { rename_in(root, from, to); });
    entry.text = language::canonical_text(implication, stored_environment(entry));
    auto renamed = compile(entry);
    write(std::move(entry), std::move(renamed));
  }
  if (const language::Declaration* old = declarations_.find(from)) {
    language::Declaration declaration = *old;
    declaration.name = to;
    declarations_.drop(from);
    declare(std::move(declaration));
  }
}

}  // namespace associon::query
