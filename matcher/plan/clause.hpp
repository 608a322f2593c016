#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "matcher/context.hpp"

namespace associon::matcher {

// A term tied to its relation. It has an operand for each column, so a term without components has the constant 0.
struct Slot {
  Relation* relation = nullptr;
  std::vector<Operand> columns;
  bool negated = false;
  bool transient = false;  // a scratch relation that is refilled for each run, so that an index on it serves once

  bool operator==(const Slot&) const = default;
};

// One way for a left side to hold: all slots and conditions together. It points into a specialised query.
struct Clause {
  const Query* query = nullptr;
  std::vector<Slot> slots;
  std::vector<const Literal*> conditions;  // all literals but terms
  Bits outer;                              // in an inner body, the unknowns of the clause around it
};

std::vector<Operand> columns_of(const Term& term);
std::vector<Operand> operands_of(const Bits& unknowns);  // as columns, so never empty
Clause make_clause(Context& context, const Query& query, const Body& body);
// The left side, with its `or` groups multiplied out as long as that gives few clauses.
std::vector<Clause> make_clauses(Context& context, const Query& query);

// All unknowns that the clause binds, starting from `given`; nothing if some literal could never be evaluated.
std::optional<Bits> bound_by(const Clause& clause, Bits given = {});
bool can_fail(const Clause& clause);
bool is_pure(const Clause& clause);

// A place where a clause looks at a relation.
struct Read {
  Relation* relation = nullptr;
  std::vector<Operand> columns;
  std::optional<std::size_t> slot;  // none: inside a condition
  bool monotone = true;             // more rows can only give more solutions
  // Inside an aggregate or a `non` group: the outermost such body, and the term, unless it is an image.
  const Body* body = nullptr;
  const Term* term = nullptr;
  Place place;
};

std::vector<Read> reads_of(Context& context, const Clause& clause);

}  // namespace associon::matcher
