#pragma once

#include <functional>
#include <string_view>

#include "query/diagnostics/report.hpp"
#include "query/language/tree/tree.hpp"

// Terms against the declarations of their relations.
namespace associon::query::language {

// What is known of a relation's declaration.
struct Declared {
  const Declaration* declaration = nullptr;
  bool unsure = false;  // a command that has yet to run may change it
};
using FindDeclared = std::function<Declared(std::string_view relation)>;

bool has_named_columns(const Node& root);
// Puts named components in their places, with `?` for those left out, and refuses a term of another length than its
// declaration's. If that is unsure, the names are only taken off. `creates` says that the root is a right side.
void place_columns(Node& root, bool creates, const FindDeclared& find, Reports& reports);
// The same for a root without named components.
void check_lengths(const Node& root, const FindDeclared& find, Reports& reports);
void check_length(std::string_view relation, std::size_t arity, Place place, const FindDeclared& find,
                  Reports& reports);

}  // namespace associon::query::language
