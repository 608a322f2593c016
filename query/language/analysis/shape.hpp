#pragma once

#include "query/diagnostics/report.hpp"
#include "query/language/tree/tree.hpp"

// The refusals that follow from where a node stands. One syntax serves for left sides, right sides and expressions, so
// these tell them apart.
namespace associon::query::language {

void check_implication_shape(const Implication& implication, bool derives, Reports& reports);
void check_left_shape(const Node& left, Reports& reports);
void check_value_shape(const Node& value, Reports& reports);

}  // namespace associon::query::language
