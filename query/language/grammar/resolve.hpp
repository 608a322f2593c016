#pragma once

#include <string_view>

#include "query/language/tree/tree.hpp"

namespace associon::query::language {

// Makes a statement of what the grammar read from `text`. It settles what only the surroundings of a node can tell:
// whether parentheses are a term or a group, and whether a word before `(` is a function or a relation.
// Throws SyntaxError for a declaration that contradicts itself.
Statement resolve(Node statement, std::string_view text);

}  // namespace associon::query::language
