#include "query/souffle/check/schema.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "storage/relation/table.hpp"

namespace associon::query::souffle {
namespace {

std::optional<Port::Is> port_named(std::string_view word) {
  if (word == "input") return Port::Is::Input;
  if (word == "output") return Port::Is::Output;
  if (word == "printsize") return Port::Is::Size;
  return std::nullopt;
}

std::vector<std::uint32_t> choice_domain(const Relation& relation, const Node& names) {
  std::vector<std::uint32_t> domain;
  for (const Node& name : names.parts) {
    const auto column = std::ranges::find(relation.columns, name.text, &Field::name);
    if (column == relation.columns.end()) {
      refuse(name.place, fmt::format("`{}` has no attribute `{}`", relation.name, name.text));
    }
    domain.push_back(column - relation.columns.begin());
  }
  std::ranges::sort(domain);
  domain.erase(std::unique(domain.begin(), domain.end()), domain.end());
  return domain;
}

void qualify(Relation& relation, const Node& declaration) {
  bool represented = false;
  for (const Node& part : declaration.parts) {
    if (part.is == Is::List) relation.choice_domains.push_back(choice_domain(relation, part));
    if (part.is != Is::Word) continue;
    relation.inlined = relation.inlined || part.text == "inline";
    relation.equivalence = relation.equivalence || part.text == "eqrel";
    const bool represents = part.text == "eqrel" || part.text == "brie" || part.text.starts_with("btree");
    if (represents && std::exchange(represented, true)) {
      refuse(part.place, "a relation can be only one of btree, btree_delete, brie and eqrel");
    }
  }
}

void check_shape(const Relation& relation) {
  if (relation.arity() > storage::kMaxArity) {
    refuse(relation.place, fmt::format("a relation can have at most {} attributes", storage::kMaxArity));
  }
  if (!relation.equivalence) return;
  if (relation.arity() != 2 || relation.columns[0].type->extent != relation.columns[1].type->extent) {
    refuse(relation.place, fmt::format("eqrel `{}` must have two attributes of one type", relation.name));
  }
  if (!relation.choice_domains.empty()) refuse(relation.place, "a choice-domain on an eqrel is not supported");
}

}  // namespace

Schema::Schema(std::span<const Node> items, Reports& reports) : types(items) {
  const std::size_t earlier = reports.size();
  for (const Node& item : items) {
    if (item.is == Is::Declaration) reporting(reports, [&] { declare(item); });
    if (item.is == Is::Pragma) pragmas[item.parts[0].text] = item.parts.size() > 1 ? item.parts[1].text : "";
    legacy = legacy || (item.is == Is::TypeDeclaration && item.parts.size() == 1);
  }
  legacy = legacy || pragmas.contains("legacy");
  if (reports.size() > earlier) return;
  for (const Node& item : items) {
    if (item.is == Is::Directive) reporting(reports, [&] { add_ports(item); });
  }
}

void Schema::declare(const Node& declaration) {
  const std::vector<Field> columns = types.fields_of(declaration);
  for (const Node& name : declaration.parts) {
    if (name.is != Is::RelationName) break;
    Relation& relation = relations.emplace_back(Relation{name.text, name.place, columns});
    if (!by_name_.emplace(name.text, &relation).second) {
      refuse(name.place, fmt::format("relation `{}` is already declared", name.text));
    }
    qualify(relation, declaration);
    check_shape(relation);
    for (const Node& part : declaration.parts) {
      const std::optional<Port::Is> port = part.is == Is::Word ? port_named(part.text) : std::nullopt;
      if (port) ports.push_back({*port, &relation, {}, part.place});
    }
  }
}

void Schema::add_ports(const Node& directive) {
  Options options;
  for (const Node& option : directive.parts) {
    if (option.is == Is::Option) options[option.text] = option.parts[0].text;
  }
  const Port::Is is = port_named(std::string_view(directive.text).substr(1)).value_or(Port::Is::Size);
  for (const Node& name : directive.parts) {
    if (name.is == Is::RelationName) ports.push_back({is, &relation(name), options, name.place});
  }
}

const Relation* Schema::find(const std::string& name) const {
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? nullptr : found->second;
}

Relation& Schema::relation(const Node& use) const {
  const auto found = by_name_.find(use.text);
  if (found == by_name_.end()) {
    refuse(use.place, fmt::format("relation `{}` is not declared", use.text), "declare it with .decl");
  }
  return *found->second;
}

}  // namespace associon::query::souffle
