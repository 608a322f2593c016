#pragma once

#include <functional>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "query/language/tree/tree.hpp"

namespace associon::query::language {

// What exists when a script starts. Those from has_name on may be unset.
struct Surroundings {
  // Whether the relation has an associon or a rule, at any length. Asked once for each name.
  std::function<bool(std::string_view name)> has_relation;
  // All such names. Called only to suggest one.
  std::function<std::vector<std::string>()> relations;
  std::function<bool(std::string_view name)> has_variable;
  // The relations that a command writes. No list means that it may write any, and set any variable, as .read may.
  std::function<std::optional<std::vector<std::string>>(const Command& command)> written_by;
  // Whether the dictionary has the name. A capitalised name that it has is not taken for a Prolog variable.
  std::function<bool(std::string_view name)> has_name;
  // The numbers of components that the relation's associons and rules have.
  std::function<std::set<std::size_t>(std::string_view name)> arities;
  std::function<const Declaration*(std::string_view name)> declaration;
  // Whether the embedding program has added a function that takes so many arguments.
  std::function<bool(std::string_view name, std::size_t arguments)> has_function;
  bool for_later = false;  // relations may be declared before it runs
};

}  // namespace associon::query::language
