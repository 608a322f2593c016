#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "storage/support/error.hpp"
#include "storage/value/id.hpp"

// The one rule form. Statements, queries, rules, triggers and Soufflé programs all lower to it, already checked: every
// unknown that is needed can be bound. The order of literals carries no meaning.
namespace associon::matcher {

using storage::Id;
using storage::Place;

// Numbered from 0 within a Statement or Query. An unknown that is local to an inner Body has a number of its own.
using Unknown = std::uint32_t;

struct Operand {
  enum class Is : std::uint8_t { Any, Constant, Variable };
  Is is = Is::Any;
  std::uint32_t value = 0;  // an Id or an Unknown

  static Operand any() { return {}; }
  static Operand constant(Id id) { return {Is::Constant, id}; }
  static Operand unknown(Unknown number) { return {Is::Variable, number}; }
  bool is_any() const { return is == Is::Any; }
  bool is_constant() const { return is == Is::Constant; }
  bool is_unknown() const { return is == Is::Variable; }
  bool operator==(const Operand&) const = default;
};

struct Body;
struct Function;  // matcher/form/function.hpp

enum class Op : std::uint8_t {
  Constant,  // `value`, which may be om
  Variable,  // the unknown `value`
  // Checked arithmetic, and what + - * mean for names, tuples and sets. Negate, Size and Real have one operand. The
  // result of Real or Divide is floating-point, and so is arithmetic on it. A decimal literal is Real of a Constant.
  Add,
  Subtract,
  Multiply,
  Divide,
  Div,
  Mod,
  Negate,
  Size,
  Real,
  // Conditions; as values they are the names true and false. And and Or have any number of operands. A comparison
  // with om is false, so `E = om` is IsOm.
  Equal,
  NotEqual,
  Less,
  LessEqual,
  Greater,
  GreaterEqual,
  In,
  IsOm,
  Not,
  And,
  Or,
  If,     // condition, then, else
  Call,   // `function` of the operands
  Range,  // from, up to
  Tuple,
  Set,
  Relation,  // the relation whose name is the operand, as a set
  // The first operand is the map, tuple or name; the others are its arguments. An argument may be Spread: `[s]`.
  Image,   // f{a, b}
  Apply,   // f(a, b) and t(k)
  Images,  // f[s, t]
  Spread,
  Slice,  // t(i:n), or t(i:) with two operands
  // Over the solutions of `body` that are distinct in its locals. The first operand, which Exists and Count lack, is
  // evaluated for each. Fold combines these values by the associative, commutative `function`, from its second operand.
  Exists,
  Former,
  Count,
  Sum,
  Min,
  Max,
  Mean,
  Fold,
  Attempt,  // the value of its operand, or om if that fails
};

struct Expression {
  Op op = Op::Constant;
  bool pairs = false;  // Relation, Image, Apply and Images under `.set maps pairs`
  std::uint32_t value = 0;
  const Function* function = nullptr;
  std::vector<Expression> operands;
  std::shared_ptr<const Body> body;
  Place place;

  static Expression of(Operand operand) {
    Expression leaf;
    leaf.op = operand.is_unknown() ? Op::Variable : Op::Constant;
    leaf.value = operand.value;
    return leaf;
  }
  static Expression of(Op op, std::vector<Expression> operands, Place place = {}) {
    Expression node;
    node.op = op;
    node.operands = std::move(operands);
    node.place = place;
    return node;
  }
};

struct Term {
  Operand name;  // a constant; outside rules, any operand
  std::vector<Operand> components;
  bool negated = false;
  // Matches the associons that have one or more components after these: what `?s = f{?a}` goes through.
  bool longer = false;
  // Sees stored associons only. The matcher sets it, for the terms that it takes from a right side.
  bool stored_only = false;
  Place place;
};

// Holds if the expression is true.
struct Test {
  Expression condition;
};

// Binds the unknown, or compares it if it is bound; between two unknowns it works both ways. It does not hold for om,
// unless it is `strict`, as for a component of a positive right term, where om is an error.
struct Bind {
  Unknown unknown = 0;
  Expression value;
  bool strict = false;
  bool takes_om = false;  // for a computed part of a tuple
};

// The unknown goes through a set or tuple. With a `function`, it goes through what that generates from the operands of
// `collection`, an Op::Call.
struct Member {
  Unknown unknown = 0;
  Expression collection;
};

// `whole` is a tuple of exactly these parts. It takes a bound whole apart, or builds it if no part is unbound or Any.
struct Unpack {
  bool computes(Operand part) const {
    return part.is_unknown() && std::find(computed.begin(), computed.end(), part.value) != computed.end();
  }

  Unknown whole = 0;
  std::vector<Operand> parts;
  std::vector<Unknown> computed;  // parts that may be om, and are then dropped from the end
};

// `or`. It binds the unknowns that every branch binds.
struct Either {
  std::vector<Body> branches;
};

// `non` of a group.
struct None {
  std::shared_ptr<const Body> body;
};

using Literal = std::variant<Term, Test, Bind, Member, Unpack, Either, None>;

// Literals joined by `and`.
struct Body {
  std::vector<Literal> literals;
  // In an inner body, the unknowns that do not occur outside it (those of bodies further in are listed there). In an
  // aggregate these include one for each `?` of a positive term. Unused in a left side.
  std::vector<Unknown> locals;
};

enum class Best : std::uint8_t { No, Least, Greatest };

// A term of a right side. A negated one removes.
struct Effect {
  Term term;
  Best best = Best::No;  // concerns the last component
  // Promises that the relation ends up with each element and the least of its class, and that every row derived for it
  // has two elements of one class. Classes are then merged at once instead of round by round.
  bool unites = false;
  // For a removal: what its matches must also satisfy (tuple patterns), with the unknowns that LEFT does not bind as
  // locals, whether or not a literal here uses them.
  Body pattern;
};

struct UnknownInfo {
  std::string name;     // as written; empty for one made by lowering, which messages leave out
  bool chosen = false;  // a y
};

struct Query {
  Body left;
  std::vector<UnknownInfo> unknowns;
  // The written unknowns that `left` binds, in the order of a round's choice. They are the columns of a query.
  std::vector<Unknown> order;
  Place place;
  std::string text;  // as written, for reports
};

struct Statement : Query {
  std::vector<Effect> right;  // empty for `non ()`
};

// What a relation admits of the rows that a round derives for it.
struct ChoiceDomain {
  Id name = 0;
  std::uint32_t arity = 0;
  // No two derived rows agree in all the columns of a domain: of those derived together, the least is kept.
  std::vector<std::vector<std::uint32_t>> domains;
  // The last columns hold values of lattices. Rows that agree in the others are merged by these least upper bounds.
  std::vector<const Function*> joins;
  // Its recursion ends with the first round after which it has this many rows.
  std::optional<std::uint64_t> limit;
  // If set, is kept at the number of rounds that its recursion has completed.
  std::uint64_t* rounds = nullptr;
  Place place;
};

struct Definition {
  enum class Is : std::uint8_t { Rule, Trigger, Program, View };
  Is is = Is::Rule;
  std::string name;
  // One for a rule or trigger. A program's are rules, except that one which removes is a subsumption: its matches are
  // taken out of the derived relation after each round.
  std::vector<Statement> statements;
  std::vector<ChoiceDomain> choices;
};

}  // namespace associon::matcher
