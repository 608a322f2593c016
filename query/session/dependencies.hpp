#pragma once

#include <optional>
#include <string>
#include <vector>

#include "matcher/engine.hpp"

namespace associon::query {

// Some definitions read one relation and write another. Hidden relations are passed through.
struct Dependency {
  std::optional<std::string> from;  // none for a definition that reads nothing
  std::string to;                   // a relation, or the name of a constraint
  bool negative = false;            // read through `non` or inside an expression
  bool trigger = false;
  bool constraint = false;
  std::vector<std::string> rules;  // the rules and triggers that do so

  auto operator<=>(const Dependency&) const = default;
};

std::vector<Dependency> dependencies(matcher::Engine& engine);

}  // namespace associon::query
