#include "matcher/form/unknowns.hpp"

#include <algorithm>
#include <optional>

#include "matcher/form/function.hpp"

namespace associon::matcher {
namespace {

void for_each_node(const Expression& expression, absl::FunctionRef<void(const Expression&)> visit) {
  visit(expression);
  for (const Expression& operand : expression.operands) for_each_node(operand, visit);
}

bool try_bind_either(const Either& either, Bits& bound) {
  std::optional<Bits> common;
  for (const Body& branch : either.branches) {
    Bits own = bound;
    if (!bind_all(branch.literals, own)) return false;
    common = common ? *common & own : own;
  }
  if (common) bound = *common;
  return true;
}

bool try_bind_unpack(const Unpack& unpack, Bits& bound) {
  const Bits parts = unknowns_of(unpack.parts);
  if (!bound.has(unpack.whole) && (!parts.within(bound) || std::ranges::any_of(unpack.parts, &Operand::is_any)))
    return false;
  bound |= parts;
  bound.add(unpack.whole);
  return true;
}

}  // namespace

bool is_total(Op op) {
  switch (op) {
    case Op::Constant:
    case Op::Variable:
    case Op::Equal:
    case Op::NotEqual:
    case Op::Less:
    case Op::LessEqual:
    case Op::Greater:
    case Op::GreaterEqual:
    case Op::IsOm:
    case Op::Not:
    case Op::And:
    case Op::Or:
    case Op::Tuple:
    case Op::Exists:
    case Op::Count:
      return true;
    default:
      return false;
  }
}

Bits unknowns_of(std::span<const Operand> operands) {
  Bits found;
  for (const Operand operand : operands) {
    if (operand.is_unknown()) found.add(operand.value);
  }
  return found;
}

Bits unknowns_of(const Expression& expression) {
  Bits found;
  if (expression.op == Op::Variable) found.add(expression.value);
  for (const Expression& operand : expression.operands) found |= unknowns_of(operand);
  if (expression.body) {
    found |= free_unknowns(*expression.body);
    for (const Unknown local : expression.body->locals) found.remove(local);
  }
  return found;
}

Bits unknowns_of(const Literal& literal) {
  Bits found;
  if (const Expression* expression = expression_of(literal)) found = unknowns_of(*expression);
  if (const auto* term = std::get_if<Term>(&literal)) {
    found = unknowns_of(term->components) | unknowns_of({&term->name, 1});
  } else if (const auto* bind = std::get_if<Bind>(&literal)) {
    found.add(bind->unknown);
  } else if (const auto* member = std::get_if<Member>(&literal)) {
    found.add(member->unknown);
  } else if (const auto* unpack = std::get_if<Unpack>(&literal)) {
    found = unknowns_of(unpack->parts);
    found.add(unpack->whole);
  } else if (const auto* either = std::get_if<Either>(&literal)) {
    for (const Body& branch : either->branches) found |= free_unknowns(branch);
  } else if (const auto* none = std::get_if<None>(&literal)) {
    found = free_unknowns(*none->body);
  }
  return found;
}

Bits free_unknowns(const Body& body) {
  Bits found;
  for (const Literal& literal : body.literals) found |= unknowns_of(literal);
  for (const Unknown local : body.locals) found.remove(local);
  return found;
}

bool try_bind(const Literal& literal, Bits& bound) {
  if (const auto* either = std::get_if<Either>(&literal)) return try_bind_either(*either, bound);
  if (const auto* unpack = std::get_if<Unpack>(&literal)) return try_bind_unpack(*unpack, bound);
  const Bits all = unknowns_of(literal);
  bool ready = all.within(bound);
  if (const auto* term = std::get_if<Term>(&literal)) {
    ready = ready || !term->negated;
  } else if (const auto* bind = std::get_if<Bind>(&literal)) {
    ready = unknowns_of(bind->value).within(bound) || (bind->value.op == Op::Variable && bound.has(bind->unknown));
  } else if (const auto* member = std::get_if<Member>(&literal)) {
    ready = unknowns_of(member->collection).within(bound);
  }
  if (ready) bound |= all;
  return ready;
}

bool bind_all(std::span<const Literal> literals, Bits& bound) {
  for (;;) {
    const Bits before = bound;
    bool all = true;
    for (const Literal& literal : literals) all = try_bind(literal, bound) && all;
    if (all || bound == before) return all;
  }
}

const Expression* expression_of(const Literal& literal) {
  if (const auto* test = std::get_if<Test>(&literal)) return &test->condition;
  if (const auto* bind = std::get_if<Bind>(&literal)) return &bind->value;
  if (const auto* member = std::get_if<Member>(&literal)) return &member->collection;
  return nullptr;
}

void for_each_literal(const Literal& literal, absl::FunctionRef<void(const Literal&)> visit) {
  visit(literal);
  const auto enter = [&](const Body& body) {
    for (const Literal& inner : body.literals) for_each_literal(inner, visit);
  };
  if (const Expression* expression = expression_of(literal)) {
    for_each_node(*expression, [&](const Expression& node) {
      if (node.body) enter(*node.body);
    });
  } else if (const auto* either = std::get_if<Either>(&literal)) {
    std::ranges::for_each(either->branches, enter);
  } else if (const auto* none = std::get_if<None>(&literal)) {
    enter(*none->body);
  }
}

void for_each_expression(const Literal& literal, absl::FunctionRef<void(const Expression&)> visit) {
  for_each_literal(literal, [&](const Literal& inner) {
    if (const Expression* expression = expression_of(inner)) for_each_node(*expression, visit);
  });
}

bool is_plain(const Expression& expression) {
  return expression.op == Op::Variable || (expression.op == Op::Constant && expression.value != storage::kOm);
}

Operand operand_of(const Expression& plain) {
  return plain.op == Op::Variable ? Operand::unknown(plain.value) : Operand::constant(plain.value);
}

bool can_fail(const Literal& literal) {
  bool fails = false;
  for_each_expression(literal, [&](const Expression& node) { fails = fails || !is_total(node.op); });
  for_each_literal(literal, [&](const Literal& inner) {
    const auto* bind = std::get_if<Bind>(&inner);
    fails =
        fails || std::holds_alternative<Member>(inner) || (bind != nullptr && bind->strict && !is_plain(bind->value));
  });
  return fails;
}

bool is_pure(const Literal& literal) {
  bool pure = true;
  for_each_expression(
      literal, [&](const Expression& node) { pure = pure && (node.function == nullptr || node.function->pure); });
  return pure;
}

bool reads_relations(const Literal& literal) {
  bool reads = false;
  for_each_literal(literal, [&](const Literal& inner) { reads = reads || std::holds_alternative<Term>(inner); });
  for_each_expression(literal, [&](const Expression& node) { reads = reads || node.op == Op::Relation; });
  return reads;
}

}  // namespace associon::matcher
