#pragma once

#include <absl/functional/function_ref.h>

#include <span>

#include "matcher/form/form.hpp"
#include "storage/support/bits.hpp"

// What can be told about a part of the rule form by looking at it.
namespace associon::matcher {

using storage::Bits;

// The unknowns that occur in it, without the locals of inner bodies.
Bits unknowns_of(std::span<const Operand> operands);
Bits unknowns_of(const Expression& expression);
Bits unknowns_of(const Literal& literal);
Bits free_unknowns(const Body& body);

// Whether the literal can be evaluated with these unknowns bound; if so, it adds those that it binds.
bool try_bind(const Literal& literal, Bits& bound);
// Adds all that the literals bind, and tells whether every one of them can be evaluated.
bool bind_all(std::span<const Literal> literals, Bits& bound);

// Calls `visit` for every node of every expression in the literal, however deep.
void for_each_expression(const Literal& literal, absl::FunctionRef<void(const Expression&)> visit);
// Calls `visit` for the literal and for every literal inside it.
void for_each_literal(const Literal& literal, absl::FunctionRef<void(const Literal&)> visit);

// The expression of a Test, Bind or Member; otherwise null.
const Expression* expression_of(const Literal& literal);
bool is_plain(const Expression& expression);  // a constant or an unknown
Operand operand_of(const Expression& plain);
bool is_total(Op op);  // whether it has a result for all operands
bool can_fail(const Literal& literal);
bool is_pure(const Literal& literal);
bool reads_relations(const Literal& literal);

}  // namespace associon::matcher
