#pragma once

#include <optional>
#include <span>
#include <vector>

#include "matcher/demand/views.hpp"

// Factoring (Naughton, Ramakrishnan, Sagiv and Ullman, 1989). Magic sets alone answer "who reaches X?" by deriving who
// reaches each node that reaches X. If the rules only pass the free columns along, those answers need not be kept
// apart: one search finds the nodes, and the rules that end the recursion give the answers.
namespace associon::matcher {

using storage::Bits;

// What a rule does to the bound and the free columns of its own view.
struct LinearRule {
  enum class Is : std::uint8_t {
    Exit,        // it does not read the view
    MovesFree,   // it passes the bound columns along, as `path(a, b), edge(b, c)` does for a
    MovesBound,  // it passes the free columns along, as the same rule does for c
    Doubled,     // `path(a, b), path(b, c)`
  };
  Is is = Is::Exit;
  // Positions among its literals. In a doubled rule `read` has the head's bound columns, and `onward` its free ones.
  std::size_t read = 0;
  std::size_t onward = 0;
  // An exit that takes the same step as the only rule that moves the bound column: it finds what the search has found.
  bool repeats_step = false;
};

struct Factoring {
  std::vector<View::Rule> rules;
  std::vector<LinearRule> shapes;  // one for each
  // For a least sum. The rules then lack its column, and these hold what each adds to it. A rule fails where that is
  // not a natural number, since only such sums come out the same in any order, and end around every cycle.
  std::vector<Unknown> weights;
};

// Nothing unless all rules of the view are of those kinds.
std::optional<Factoring> factor(const View& view, const Bits& bound);

// A transitive view that also turns its pairs round is the transitive closure of its exits in both directions. This
// gives it those rules, which can be factored. It leaves any other view as it is.
void fold_symmetry(View& view);

// The columns that every read of the view in its own rules has as the head has them.
Bits carried_columns(const View& view);
// Whether the literals lead from values of `from` to values of `to`, without making up values for ever.
bool leads_on(std::span<const Operand> from, std::span<const Operand> to, const std::vector<Literal>& literals);
std::vector<Operand> operands_at(std::span<const Operand> operands, const Bits& columns);

}  // namespace associon::matcher
