#include "query/souffle/check/types.hpp"

#include <absl/container/flat_hash_set.h>
#include <fmt/core.h>

#include <algorithm>

namespace associon::query::souffle {
namespace {

// A union lists all the types within it, so a short program could ask for a square number of them.
constexpr std::size_t kMaxInUnions = 20'000'000;

[[noreturn]] void refuse_chain(const Node& name) {
  refuse(name.place, "too many types are defined each in terms of the next");
}

unsigned count_bases(const Type& type) {
  unsigned count = 0;
  for (const Type* base = type.base; base != nullptr; base = base->base) ++count;
  return count;
}

[[noreturn]] void refuse_undefined(const Node& name) {
  refuse(name.place, fmt::format("type `{}` is not defined", name.text),
         "use number, unsigned, float or symbol, or define it with .type");
}

}  // namespace

const Branch* Type::find_branch(std::string_view wanted) const {
  const auto found = std::ranges::lower_bound(branches, wanted, {}, &Branch::name);
  return found != branches.end() && found->name == wanted ? &*found : nullptr;
}

Types::Types(std::span<const Node> items) {
  for (const Sort sort : {Sort::Signed, Sort::Unsigned, Sort::Float, Sort::Symbol}) {
    const std::string name(sort_name(sort));
    by_name_[name] = &add(name, sort);
  }
  std::vector<const Node*> in_order;
  for (const Node& item : items) {
    if (item.is != Is::TypeDeclaration) continue;
    const Node& name = item.parts[0];
    if (by_name_.contains(name.text) || !declarations_.emplace(name.text, &item).second) {
      refuse(name.place, fmt::format("type `{}` is already defined", name.text));
    }
    in_order.push_back(&item);
  }
  for (const Node* declaration : in_order) resolve(declaration->parts[0], 0);
  for (const Node* declaration : in_order) fill(*declaration);

  // A union comes after its members.
  std::size_t in_unions = 0;
  for (Type& type : types_) {
    if (type.members.empty()) continue;
    type.extent.clear();
    for (const Type* member : type.members) {
      in_unions += member->extent.size();
      if (in_unions > kMaxInUnions) refuse(declarations_.at(type.name)->place, "the unions hold too many types");
      type.extent.insert(type.extent.end(), member->extent.begin(), member->extent.end());
    }
    std::ranges::sort(type.extent);
    type.extent.erase(std::unique(type.extent.begin(), type.extent.end()), type.extent.end());
  }
  declarations_.clear();
}

Type& Types::add(const std::string& name, Sort sort, Type* base) {
  const auto number = static_cast<std::uint32_t>(types_.size());
  Type& type = types_.emplace_back(Type{name, sort, {}, base});
  for (Type* holder = &type; holder != nullptr; holder = holder->base) holder->extent.push_back(number);
  return type;
}

Type& Types::resolve(const Node& name, unsigned depth) {
  if (const auto known = by_name_.find(name.text); known != by_name_.end()) {
    if (known->second == nullptr) refuse(name.place, fmt::format("type `{}` is defined in terms of itself", name.text));
    return *known->second;
  }
  const auto declaration = declarations_.find(name.text);
  if (declaration == declarations_.end()) refuse_undefined(name);
  if (depth > kMaxHeight) refuse_chain(name);
  by_name_[name.text] = nullptr;
  Type& type = define(*declaration->second, depth + 1);
  by_name_[name.text] = &type;
  return type;
}

Type& Types::define(const Node& declaration, unsigned depth) {
  const std::string& name = declaration.parts[0].text;
  if (declaration.parts.size() == 1) {
    Type* base = by_name_.at(declaration.text == ".number_type" ? "number" : "symbol");
    return add(name, base->sort, base);
  }
  const Node& definition = declaration.parts[1];
  if (definition.is == Is::Fields) return add(name, Sort::Record);
  if (definition.is == Is::Branches) return add(name, Sort::Algebraic);
  if (definition.parts.size() > 1) return define_union(name, definition, depth);

  Type& other = resolve(definition.parts[0], depth);
  if (definition.is == Is::Union) return other;
  if (!is_primitive(other.sort) || !other.members.empty()) {
    refuse(definition.parts[0].place, fmt::format("`{}` cannot have subtypes", other.name),
           "only number, unsigned, float, symbol and their subtypes can");
  }
  if (count_bases(other) >= kMaxHeight) refuse_chain(definition.parts[0]);
  return add(name, other.sort, &other);
}

Type& Types::define_union(const std::string& name, const Node& members, unsigned depth) {
  std::vector<const Type*> resolved;
  for (const Node& member : members.parts) {
    const Type& type = *resolved.emplace_back(&resolve(member, depth));
    if (!is_primitive(type.sort)) refuse(member.place, fmt::format("`{}` cannot be part of a union", member.text));
    if (type.sort != resolved[0]->sort) {
      refuse(member.place,
             fmt::format("union `{}` mixes {} with {}", name, sort_name(resolved[0]->sort), sort_name(type.sort)));
    }
  }
  Type& type = add(name, resolved[0]->sort);
  type.members = std::move(resolved);
  return type;
}

// Fields come last, because they may name the type that holds them.
void Types::fill(const Node& declaration) {
  const Node& definition = declaration.parts.back();
  Type& type = *by_name_.at(declaration.parts[0].text);
  if (definition.is == Is::Fields) type.fields = fields_of(definition);
  if (definition.is != Is::Branches) return;
  for (const Node& branch : definition.parts) {
    if (!branches_.emplace(branch.text, nullptr).second) {
      refuse(branch.place, fmt::format("branch `{}` is already defined", branch.text));
    }
    type.branches.push_back({branch.text, fields_of(branch), &type});
  }
  std::ranges::sort(type.branches, {}, &Branch::name);
  for (const Branch& branch : type.branches) branches_[branch.name] = &branch;
}

const Type& Types::named(const Node& name) const {
  const auto found = by_name_.find(name.text);
  if (found == by_name_.end()) refuse_undefined(name);
  return *found->second;
}

const Branch& Types::branch(const Node& use) const {
  const auto found = branches_.find(use.text);
  if (found == branches_.end()) refuse(use.place, fmt::format("no type has a branch `{}`", use.text));
  return *found->second;
}

std::vector<Field> Types::fields_of(const Node& owner) const {
  std::vector<Field> fields;
  absl::flat_hash_set<std::string> names;
  for (const Node& attribute : owner.parts) {
    if (attribute.is != Is::Attribute) continue;
    if (!names.insert(attribute.text).second) {
      refuse(attribute.place, fmt::format("there is already an attribute `{}`", attribute.text));
    }
    fields.push_back({attribute.text, &named(attribute.parts[0]), attribute.parts[0].text, attribute.parts.size() > 1});
  }
  return fields;
}

}  // namespace associon::query::souffle
