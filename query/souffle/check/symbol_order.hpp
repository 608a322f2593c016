#pragma once

#include <span>
#include <string>
#include <vector>

#include "query/souffle/check/schema.hpp"

namespace associon::query::souffle {

// The order in which Soufflé's interpreter meets symbols, and so numbers them: first the constants, stratum by stratum
// in the order of their names, and then the input files, stratum by stratum in the order of evaluation. Rules that can
// derive nothing, and what no output depends on, have no part in it.
struct SymbolOrder {
  std::vector<std::string> constants;  // with repeats
  std::vector<const Relation*> inputs;
};

// Whether a rule can tell the number of a symbol. These take prepared rules.
bool shows_symbol_numbers(std::span<const Node> rules, const Schema& schema);
SymbolOrder symbol_order(std::span<const Node> rules, const Schema& schema);

}  // namespace associon::query::souffle
