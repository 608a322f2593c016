#pragma once

#include <memory>
#include <span>
#include <vector>

#include "matcher/plan/clause.hpp"

namespace associon::matcher {

// One clause and one term of a right side: each solution gives the target a row.
struct Derivation {
  Clause clause;
  Relation* target = nullptr;
  std::vector<Operand> row;
  Best best = Best::No;
  std::shared_ptr<Tally> tally;  // null for the matcher's own
  bool unites = false;
};

// The strongly connected components of a graph, each after all that it has edges to.
std::vector<std::vector<std::uint32_t>> components_of(const std::vector<std::vector<std::uint32_t>>& edges);

// Groups derivations into recursions: those whose targets depend on one another. Each comes after those that it reads.
std::vector<std::vector<Derivation>> recursions_of(Context& context, std::vector<Derivation> derivations);

}  // namespace associon::matcher
