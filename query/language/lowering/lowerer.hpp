#pragma once

#include <span>
#include <vector>

#include "query/language/analysis/bindings.hpp"
#include "query/language/lowering/environment.hpp"

namespace associon::query::language {

// Lowers the parts of one statement. A function that takes a Body adds literals to it, and lists the unknowns that it
// makes up among the locals of that body.
class Lowerer {
 public:
  using Body = matcher::Body;
  using Expression = matcher::Expression;
  using Operand = matcher::Operand;
  using Unknown = matcher::Unknown;

  // Throws the first refusal of the bindings, if there is one.
  Lowerer(Bindings bindings, const Environment& environment);

  // literals.cpp
  void add(const Node& condition, Body& body);
  matcher::Effect effect(const Node& node, Body& left);
  // The unknown that holds a column of `select`, which may be om.
  Unknown column(const Node& value, Body& left);
  void finish(matcher::Query& query);
  // expressions.cpp
  Expression expression(const Node& node);
  Expression truth(bool holds) const;

 private:
  // literals.cpp
  Unknown fresh(Body& body);
  Body body_of(Bindings::Scope scope) const;
  Body inner_body(const Node& scope);
  bool is_test(const Node& condition) const;
  bool is_never_om(const Node& node) const;
  bool uses_one_of(const Node& node, std::span<const Unknown> unknowns) const;
  void add_negation(const Node& condition, Body& body);
  void add_equation(const Node& equation, Body& body);
  Unknown add_membership(const Node& membership, Body& body);
  void add_term(const Node& term, Body& body, bool counted);
  matcher::Term term_of(const Node& term, absl::FunctionRef<Operand(const Node&)> component) const;
  matcher::Term absent_term(const Node& term, Body& outer, Body& inner);
  Operand operand(const Node& node, Body& body, bool strict = false);
  Operand match(const Node& pattern, Body& body);
  Unknown match_unknown(const Node& pattern, Body& body);
  void unpack(Unknown whole, const Node& tuple, Body& body);
  // maps.cpp
  bool goes_through(const Node& map) const;
  void add_keys(const Node& map, const Node& result, Body& body);
  void add_stored_keys(const Node& relation, Unknown key, Body& body);
  void add_first_component(Unknown tuple, Unknown first, Body& body) const;
  Expression keys_of(const Node& map, std::size_t argument);
  Expression is_of_kind(Expression value, std::string_view kind) const;
  // expressions.cpp
  Expression plain(const Node& node);
  Expression operation(matcher::Op op, const Node& node, std::span<const Node> operands);
  Expression comparison(const Node& node);
  Expression call(const Node& node);
  Expression now(Place place);
  Expression over_solutions(const Node& node);
  Expression holds(const Node& condition);

  Bindings bindings_;
  const Environment& environment_;
};

}  // namespace associon::query::language
