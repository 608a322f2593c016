#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <cstddef>
#include <utility>
#include <vector>

#include "matcher/form/form.hpp"
#include "query/diagnostics/report.hpp"
#include "query/language/tree/tree.hpp"

namespace associon::query::language {

// Which unknown each written one is, and what gives it its value.
struct Bindings {
  // A scope is branch `index` of an Or; a former, aggregate or quantifier, or a right `non` term (0); or the condition
  // of a Forall (1).
  using Scope = std::pair<const Node*, std::size_t>;

  std::vector<matcher::UnknownInfo> unknowns;
  std::vector<matcher::Unknown> order;  // those of the left side, as a round goes through them
  absl::flat_hash_map<const Node*, matcher::Unknown> numbers;
  absl::flat_hash_map<Scope, std::vector<matcher::Unknown>> locals;
  // The sides of `=` and `in`, and the arguments of maps, that bind an unknown which nothing bound before.
  absl::flat_hash_set<const Node*> binders;
  Reports refusals;
};

Bindings bind_statement(const Node& left, const Node& right);
// With `columns`, the solutions are listed, so that every unknown needs a value in each of them.
Bindings bind_query(const Node& left, bool columns);
// With `select`, only what that uses needs one.
Bindings bind_query(const Ask& ask, bool columns);
Bindings bind_value(const Node& value);

}  // namespace associon::query::language
