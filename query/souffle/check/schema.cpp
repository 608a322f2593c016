#include "query/souffle/check/schema.hpp"

#include <absl/strings/numbers.h>
#include <fmt/core.h>

#include <algorithm>
#include <optional>

#include "storage/table/table.hpp"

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

void check_lattice_columns(const Relation& relation, const Schema& schema) {
  bool seen = false;
  for (const Field& column : relation.columns) {
    if (seen && !column.lattice) {
      refuse(relation.place, fmt::format("the lattice attributes of `{}` must come last", relation.name));
    }
    seen = column.lattice;
    if (seen && !schema.lattices.contains(column.type_name)) {
      refuse(relation.place, fmt::format("`{}` is not a lattice", column.type_name), "define it with .lattice");
    }
  }
  if (seen && (relation.equivalence || !relation.choice_domains.empty())) {
    refuse(relation.place, "a relation with a lattice attribute cannot be an eqrel or have a choice-domain");
  }
}

}  // namespace

Schema::Schema(std::span<const Node> items, Reports& reports) : types(items) {
  const std::size_t earlier = reports.size();
  for (const Node& item : items) {
    if (item.is == Is::Declaration) reporting(reports, [&] { declare(item); });
    if (item.is == Is::Pragma) reporting(reports, [&] { take_pragma(item, reports); });
    if (item.is == Is::FunctorDeclaration) functors_.try_emplace(item.text, item);
    legacy = legacy || (item.is == Is::TypeDeclaration && item.parts.size() == 1);
  }
  legacy = legacy || pragmas.contains("legacy");
  if (reports.size() > earlier) return;
  for (const Node& item : items) {
    if (item.is == Is::Directive) reporting(reports, [&] { add_ports(item); });
    if (item.is == Is::Lattice) reporting(reports, [&] { add_lattice(item); });
  }
  if (reports.size() > earlier) return;
  for (const Relation& relation : relations) reporting(reports, [&] { check_lattice_columns(relation, *this); });
}

void Schema::take_pragma(const Node& pragma, Reports& reports) {
  const std::string& key = pragma.parts[0].text;
  const std::string& value = pragmas[key] = pragma.parts.size() > 1 ? pragma.parts[1].text : "";
  if (key == "word-size") {
    if (value != "32" && value != "64") refuse(pragma.place, "the word size is 32 or 64");
    word_size = value == "32" ? 32 : 64;
  } else if (key == "libraries" || key == "library-dir") {
    reports.push_back({Report::Level::Warning, pragma.place, "a program cannot choose the libraries that are loaded",
                       "give -l and -L on the command line"});
  }
}

void Schema::add_lattice(const Node& lattice) {
  const Node& name = lattice.parts[0];
  const Type& type = types.named(name);
  std::map<std::string, std::optional<Node>> given;
  for (const Node& operation : std::span(lattice.parts).subspan(1)) {
    const Node& value = operation.parts[0];
    given[operation.text] = value;
    if (operation.text != "Lub" && operation.text != "Glb") continue;
    if (value.is != Is::Functor || !is_users(value)) {
      refuse(value.place, fmt::format("`{}` must be a user-defined functor, as in @f(_, _)", operation.text));
    }
    const Signature found = signature(value);
    const auto fits = [&](const Type* other) {
      return is_primitive(type.sort) ? other->sort == type.sort : other == &type;
    };
    if (found.parameters.size() != 2 || !std::ranges::all_of(found.parameters, fits) || !fits(found.result)) {
      refuse(value.place, fmt::format("`{}` must take two values of type `{}` and give one", value.text, name.text));
    }
  }
  const std::optional<Node>& lub = given["Lub"];
  if (!lub) refuse(name.place, fmt::format("lattice `{}` has no `Lub`", name.text));
  if (!lattices.try_emplace(name.text, Lattice{*lub, given["Glb"], given["Bottom"]}).second) {
    refuse(name.place, fmt::format("lattice `{}` is already defined", name.text));
  }
}

Signature Schema::signature(const Node& use) const {
  const std::string name = use.text.substr(use.text.find_first_not_of('@'));
  const auto found = functors_.find(name);
  if (found == functors_.end()) {
    refuse(use.place, fmt::format("functor `{}` is not declared", name), "declare it with .functor");
  }
  Signature signature{name};
  for (const Node& part : found->second.parts) {
    if (part.is == Is::TypeName) signature.parameters.push_back(&types.named(part));
    if (part.is == Is::Word) signature.stateful = true;
  }
  signature.result = signature.parameters.back();
  signature.parameters.pop_back();
  return signature;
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
  const std::optional<Port::Is> is = port_named(std::string_view(directive.text).substr(1));
  for (const Node& name : directive.parts) {
    if (name.is != Is::RelationName) continue;
    if (is) {
      ports.push_back({*is, &relation(name), options, name.place});
    } else if (!absl::SimpleAtoi(options["n"], &relation(name).limit.emplace())) {
      refuse(directive.place, "`.limitsize` needs a number of rows, as in (n=1000)");
    }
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
