#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "storage/support/error.hpp"

namespace associon::query::language {

using storage::Place;

// A left side, a right side or an expression, or a part of one. The parser limits the height of a tree, so that
// functions may recurse over it.
struct Node {
  enum class Is : std::uint8_t {
    // Leaves, with what `text` holds.
    Name,      // the name
    Constant,  // an integer, or a tuple or set of plain values, packed
    Decimal,   // packed
    Om,
    Unknown,   // `x1`, without leading zeros, or `?child`
    Any,       // `?`
    Variable,  // the name without `$`
    Skip,      // `-` in the target of a Let
    Relation,  // its name
    Function,  // `@f`, until resolve() makes a Call of it
    Always,    // `()`
    // Operators, from the loosest. Or and And have two or more parts.
    Or,
    And,
    Non,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    In,
    Add,
    Subtract,
    Multiply,
    Divide,
    Div,
    Mod,
    Negate,
    Size,
    // Lists.
    Term,
    Tuple,
    Set,
    Call,  // of the function `text`
    // The first part is the map, tuple or name; the others are arguments.
    Apply,
    Image,
    Images,
    Slice,
    Spread,  // `[s]`
    If,      // condition, then, else
    Least,
    Greatest,
    Named,  // a component of a term with the name of its column, which `text` holds
    // These have unknowns of their own.
    Former,  // value, LEFT
    Filter,  // `{?e in s | C}`: In, C
    Count,   // LEFT
    Sum,     // value, LEFT; likewise the next three
    Min,
    Max,
    Mean,
    Exists,  // one or more In, then the condition; likewise Forall
    Forall,
    // These exist only between the grammar and resolve().
    Parentheses,
    Block,
    Implication,
    Closure,
    Ask,
    Print,
    Let,
    IfStatement,
    While,
    ForallStatement,
    Declaration,
    Column,
    Key,
    With,
    Select,
    OrderBy,
    Descending,
    Limit,
    Offset,
    Rule,
    Trigger,
    View,
    Update,
  };

  Is is = Is::Always;
  bool bare = false;      // a Name or Relation that is written without quotes, or a Call that a relation would win over
  bool unplaced = false;  // a Term whose named columns have no places yet, so that its length is not known
  std::uint16_t height = 0;
  Place place;
  std::string text;
  std::vector<Node> parts;

  bool is_aggregate() const { return is >= Is::Count && is <= Is::Mean; }
  bool is_quantifier() const { return is == Is::Exists || is == Is::Forall; }
  bool opens_scope() const { return is >= Is::Former && is <= Is::Forall; }
  bool is_connective() const { return is >= Is::Or && is <= Is::Non; }
  bool is_comparison() const { return is >= Is::Equal && is <= Is::In; }
  bool is_arithmetic() const { return is >= Is::Add && is <= Is::Size; }
  bool is_best() const { return is == Is::Least || is == Is::Greatest; }
};

using Is = Node::Is;

}  // namespace associon::query::language
