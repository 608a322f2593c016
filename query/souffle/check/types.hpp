#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <span>
#include <string>
#include <vector>

#include "query/souffle/syntax/node.hpp"

namespace associon::query::souffle {

// Of a record, a branch or a relation.
struct Field {
  std::string name;
  const Type* type = nullptr;
  std::string type_name;  // as written, which may be an alias
  bool lattice = false;
};

struct Branch {
  std::string name;
  std::vector<Field> fields;
  const Type* owner = nullptr;
};

// A type as a set: the ascending numbers of the types whose values it holds. A subtype's is part of its base's.
using Extent = std::vector<std::uint32_t>;

// A record is stored as the tuple of its fields, and nil as this name. A branch is the tuple of its name and its
// fields, or its name alone if it has none.
inline constexpr std::string_view kNil = "nil";

struct Type {
  std::string name;
  Sort sort = Sort::Symbol;
  Extent extent;
  Type* base = nullptr;              // of a subtype
  std::vector<const Type*> members;  // of a union
  std::vector<Field> fields;         // of a record
  std::vector<Branch> branches;      // of an algebraic type, by name

  const Branch* find_branch(std::string_view wanted) const;
};

constexpr bool is_primitive(Sort sort) { return sort != Sort::Record && sort != Sort::Algebraic; }

// The types of a program. An alias is the type that it names. All functions throw Error.
class Types {
 public:
  explicit Types(std::span<const Node> items);
  Types(const Types&) = delete;
  Types& operator=(const Types&) = delete;

  const Type& named(const Node& name) const;
  const Branch& branch(const Node& use) const;
  // From the Attributes among the parts of `owner`.
  std::vector<Field> fields_of(const Node& owner) const;

 private:
  Type& add(const std::string& name, Sort sort, Type* base = nullptr);
  Type& resolve(const Node& name, unsigned depth);
  Type& define(const Node& declaration, unsigned depth);
  Type& define_union(const std::string& name, const Node& members, unsigned depth);
  void fill(const Node& declaration);

  std::deque<Type> types_;
  absl::flat_hash_map<std::string, Type*> by_name_;  // null while the type is being defined
  absl::flat_hash_map<std::string, const Branch*> branches_;
  absl::flat_hash_map<std::string, const Node*> declarations_;  // during construction
};

}  // namespace associon::query::souffle
