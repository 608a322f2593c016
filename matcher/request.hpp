#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "matcher/form/form.hpp"

namespace associon::matcher {

// How the solutions of a query become the rows of its answer.
struct Selection {
  struct Key {
    std::uint32_t column = 0;  // of the answer
    bool descending = false;
  };
  std::vector<std::uint32_t> columns;  // positions in Query::order
  std::vector<Key> keys;               // ties come in the order of the language
};

// The rows that are wanted of an answer.
struct Window {
  std::uint64_t offset = 0;
  std::optional<std::uint64_t> limit;
};

// A query that may be asked many times.
struct Request {
  Query query;
  std::vector<Statement> local_rules;  // views for this query alone
  // If there are any, the first literal of the query and of each local rule is a term without a name, which has a
  // component for each.
  std::uint32_t parameters = 0;
  std::optional<Selection> selection;
};

}  // namespace associon::matcher
