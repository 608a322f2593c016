#pragma once

#include <bitset>
#include <string>
#include <vector>

#include "tests/oracle/value.hpp"

// The part of the language that the cases are written in. Binary operators have spaces around them, and a lone value in
// parentheses is always a term.
namespace oracle {

using Unknowns = std::bitset<256>;

struct Node {
  enum class Is : std::uint8_t {
    Constant,
    Unknown,    // each `?` is one of its own
    Tuple,      // also a pattern
    Operation,  // `word` of the parts
    If,
    Relation,   // as a set; `value` is its name
    Image,      // `word` is the opening bracket; the parts are the map and one argument
    Aggregate,  // `word` of the first part over the solutions of the second; a set former has the word "{"
    Term,       // the first part is the name
    Comparison,
    In,
    And,  // in an order in which they can be evaluated
    Or,
    Non,
  };

  Is is = Is::And;
  std::string word;
  std::vector<Node> parts;
  Value value = nullptr;
  std::size_t slot = 0;
  Unknowns uses;  // without `?` and the locals of aggregates
};

struct Effect {
  Node term;
  bool removes = false;
  std::string best;  // "least", "greatest" or empty
};

struct Column {
  std::size_t slot = 0;
  bool chosen = false;
};

struct Implication {
  Node left;
  std::vector<Effect> right;  // empty for `non ()` and for a query
  std::vector<Column> order;
  std::size_t slots = 0;
};

struct Statement {
  enum class Is : std::uint8_t { Closure, Query, Rule, Trigger };
  Is is = Is::Closure;
  std::string name;
  std::vector<Implication> members;
};

std::vector<Statement> parse_sentence(const std::string& text);

}  // namespace oracle
