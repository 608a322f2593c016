#pragma once

#include "query/souffle/syntax/node.hpp"

// Rewrites that spell out which variables a construct sees. Their rules are in normal form; those of the last two
// have one head and no Or.
namespace associon::query::souffle {

// Gives out names that no written variable has.
class Renamer {
 public:
  std::string suffix() { return kRenamed + std::to_string(++count_); }
  Node variable(Place place) { return make_node(Is::Variable, suffix(), place); }

 private:
  std::size_t count_ = 0;
};

// Leaves variables alone in both heads, and adds the two atoms to the body.
void spell_out_subsumption(Node& rule, Renamer& renamer);

// Gives each `autoinc()` as operands a number that tells it from the others, and the variables that tell one solution
// of the body from another.
void spell_out_counters(Node& rule, std::size_t& counters, Renamer& renamer);

// Lists in each aggregate the variables that come from outside and renames its others. The witnesses of a `min` or
// `max` are bound by a copy of its body. Throws Error.
void scope_aggregates(Node& rule, Renamer& renamer);

}  // namespace associon::query::souffle
