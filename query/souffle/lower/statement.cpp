#include "query/souffle/lower/statement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "query/souffle/check/grounding.hpp"
#include "query/souffle/functors/functors.hpp"
#include "query/souffle/functors/numerals.hpp"
#include "query/souffle/lower/calls.hpp"

namespace associon::query::souffle {
namespace {

using matcher::Body;
using matcher::Expression;
using matcher::Op;
using matcher::Operand;
using matcher::Unknown;

bool is_range(const Node& value) { return value.is == Is::Functor && value.text == "range"; }

bool has_inner_wildcard(const Node& atom) {
  return std::ranges::any_of(atom.parts,
                             [](const Node& part) { return is_structure(part) && has(part, Is::Wildcard); });
}

// The aggregate's own variables that its equations make one with this variable, which is among them.
Names aliases_in(const Node& aggregate, const std::string& variable) {
  const auto is_own = [&](const Node& side) {
    return side.is == Is::Variable && !side.history.cast &&
           !has(aggregate.parts[kInjected], Is::Variable, side.text.c_str());
  };
  Names aliases{variable};
  for (std::size_t before = 0; before != aliases.size();) {
    before = aliases.size();
    for (const Node& literal : aggregate.parts[kBody].parts) {
      if (!is_equation(literal) || !std::ranges::all_of(literal.parts, is_own)) continue;
      const std::string& left = literal.parts[0].text;
      const std::string& right = literal.parts[1].text;
      if (aliases.contains(left) || aliases.contains(right)) aliases.insert({left, right});
    }
  }
  return aliases;
}

// Soufflé goes through the rows of a lone atom with distinct variables, so that rows which differ only under a `_` each
// count. From any other body it first makes a relation of the named variables, and of each record or branch as a whole.
bool counts_rows(const Node& aggregate) {
  if (aggregate.text == "min" || aggregate.text == "max") return false;
  const Node& body = aggregate.parts[kBody];
  if (has(body, Is::Aggregate) || has(body, Is::Functor, "range")) return false;
  std::size_t atoms = 0;
  bool repeats = false;
  Names seen;
  for (const Node& literal : body.parts) {
    if (literal.is != Is::Atom) continue;
    ++atoms;
    for_each_variable(literal, [&](const Node& variable) {
      repeats = repeats || seen.contains(variable.text);
      seen.merge(aliases_in(aggregate, variable.text));
    });
  }
  return atoms == 1 && !repeats;
}

Op comparison_op(const std::string& text) {
  constexpr std::array<std::string_view, 6> kTexts{"=", "!=", "<", "<=", ">", ">="};
  constexpr std::array<Op, 6> kOps{Op::Equal, Op::NotEqual, Op::Less, Op::LessEqual, Op::Greater, Op::GreaterEqual};
  return kOps[std::ranges::find(kTexts, text) - kTexts.begin()];
}

Expression number(int value) { return Expression::of(Operand::constant(storage::small_id(value))); }

template <class... Operands>
std::vector<Expression> list(Operands... operands) {
  std::vector<Expression> all;
  (all.push_back(std::move(operands)), ...);
  return all;
}

Expression never() { return Expression::of(Op::NotEqual, list(number(0), number(0))); }

// Each function adds the literals that its result needs to the body that it is given.
class Lowering {
 public:
  Lowering(const Schema& schema, storage::Dictionary& dictionary, Linkage& linkage, const matcher::Function* rounds)
      : schema_(schema), dictionary_(dictionary), linkage_(linkage), rounds_(rounds), calls_(schema.word_size) {}

  matcher::Statement run(const Node& rule) && {
    Body& left = statement_.left;
    statement_.place = rule.place;
    declare(rule.parts[kBody], rule.parts[kHeads], left);
    for (const Unknown unknown : left.locals) {
      if (!statement_.unknowns[unknown].name.empty()) statement_.order.push_back(unknown);
    }
    for (const Node& part : rule.parts[kBody].parts) literal(part, left);
    for (const Node& head : rule.parts[kHeads].parts) {
      const Relation& relation = schema_.relation(head);
      const std::string name = relation.equivalence ? links_name(relation) : relation.name;
      statement_.right.push_back({term(name, operands(head, left), head.place)});
    }
    if (is_subsumption(rule)) make_removal();
    left.locals.clear();
    return std::move(statement_);
  }

 private:
  Unknown fresh(Body& body, std::string name = {}) {
    statement_.unknowns.push_back({std::move(name)});
    return body.locals.emplace_back(statement_.unknowns.size() - 1);
  }

  // Returns the names, for the caller to forget when the body ends.
  std::vector<std::string> declare(const Node& conjunction, const Node& results, Body& body) {
    std::vector<std::string> declared;
    for (const Node* variable : own_variables(conjunction, results)) {
      if (unknowns_.contains(variable->text)) continue;
      unknowns_[variable->text] = fresh(body, written_name(*variable));
      declared.push_back(variable->text);
    }
    return declared;
  }

  void forget(const std::vector<std::string>& names) {
    for (const std::string& name : names) unknowns_.erase(name);
  }

  Body inner_body(const Node& conjunction) {
    Body body;
    const std::vector<std::string> declared = declare(conjunction, {}, body);
    for (const Node& part : conjunction.parts) literal(part, body);
    forget(declared);
    return body;
  }

  // A row does not subsume itself.
  void make_removal() {
    const matcher::Term better = std::move(statement_.right.back().term);
    statement_.right.pop_back();
    matcher::Term& worse = statement_.right.front().term;
    worse.negated = true;
    std::vector<Expression> differences;
    for (std::size_t i = 0; i < worse.components.size(); ++i) {
      if (worse.components[i] == better.components[i]) continue;
      differences.push_back(Expression::of(
          Op::NotEqual, list(Expression::of(worse.components[i]), Expression::of(better.components[i]))));
    }
    if (differences.empty()) differences.push_back(never());
    statement_.left.literals.emplace_back(matcher::Test{
        differences.size() == 1 ? std::move(differences[0]) : Expression::of(Op::Or, std::move(differences))});
  }

  void literal(const Node& node, Body& body) {
    if (node.is == Is::Atom) {
      atom(node, operands(node, body), body);
    } else if (node.is == Is::Not) {
      absence(node.parts[0], body);
    } else if (node.is == Is::Or) {
      either(node, body);
    } else if (node.text == "=") {
      equation(node.parts[0], node.parts[1], body);
    } else {
      comparison(node, body);
    }
  }

  void either(const Node& node, Body& body) {
    matcher::Either either;
    for (const Node& branch : node.parts) either.branches.push_back(inner_body(branch));
    if (either.branches.empty()) {
      body.literals.emplace_back(matcher::Test{never()});
    } else {
      body.literals.emplace_back(std::move(either));
    }
  }

  matcher::Term term(const std::string& name, std::vector<Operand> components, Place place) {
    return {.name = Operand::constant(dictionary_.name(name)), .components = std::move(components), .place = place};
  }

  void atom(const Node& node, std::vector<Operand> components, Body& body) {
    const Relation& relation = schema_.relation(node);
    if (!relation.equivalence) {
      body.literals.emplace_back(term(relation.name, std::move(components), node.place));
      return;
    }
    // Two elements are equivalent if their classes have one least member. Every element is equivalent to some.
    if (components[0].is_any()) components[0] = components[1];
    if (components[1].is_any() || components[0] == components[1]) components.pop_back();
    const Operand least = components.size() == 1 ? Operand::any() : Operand::unknown(fresh(body));
    for (const Operand element : components) {
      body.literals.emplace_back(term(classes_name(relation), {element, least}, node.place));
    }
  }

  void absence(const Node& node, Body& body) {
    Body inner;
    if (node.is == Is::And) {
      inner = inner_body(node);
    } else if (has_inner_wildcard(node)) {
      literal(node, inner);
    } else if (schema_.relation(node).equivalence) {
      atom(node, operands(node, body), inner);
    } else {
      matcher::Term absent = term(node.text, operands(node, body), node.place);
      absent.negated = true;
      body.literals.emplace_back(std::move(absent));
      return;
    }
    body.literals.emplace_back(matcher::None{std::make_shared<const Body>(std::move(inner))});
  }

  void equation(const Node& left, const Node& right, Body& body) {
    const auto rank = [](const Node& side) {
      return side.is == Is::Wildcard ? 3 : side.is == Is::Variable ? 2 : is_structure(side) || is_range(side) ? 1 : 0;
    };
    if (rank(right) > rank(left)) return equation(right, left, body);
    if (rank(left) == 0) {
      Expression first = expression(left, body);
      body.literals.emplace_back(
          matcher::Test{Expression::of(Op::Equal, list(std::move(first), expression(right, body)), left.place)});
      return;
    }
    const Unknown unknown = left.is == Is::Variable ? unknowns_.at(left.text) : fresh(body);
    if (rank(left) == 1) bind(unknown, left, body);
    bind(unknown, right, body);
  }

  // The order of the language has a place for NaN, which float comparisons must not.
  void comparison(const Node& node, Body& body) {
    std::vector<Expression> sides = expressions(node, body);
    Op op = Op::Equal;
    if (node.parts[0].sort == Sort::Float || node.text.ends_with("match") || node.text.ends_with("contains")) {
      sides = list(call(functor_named(node.text).for_call(node), std::move(sides), node.place), number(1));
    } else {
      op = comparison_op(node.text);
    }
    body.literals.emplace_back(matcher::Test{Expression::of(op, std::move(sides), node.place)});
  }

  void bind(Unknown unknown, const Node& value, Body& body) {
    if (is_range(value)) {
      body.literals.emplace_back(matcher::Member{unknown, functor(value, body)});
    } else if (value.is == Is::Aggregate) {
      body.literals.emplace_back(matcher::Bind{unknown, aggregate(value, body)});
    } else if (is_structure(value) && !is_constant(value)) {
      body.literals.emplace_back(matcher::Unpack{unknown, tuple_parts(value, body)});
    } else {
      body.literals.emplace_back(matcher::Bind{unknown, expression(value, body)});
    }
  }

  static bool is_constant(const Node& value) {
    if (is_structure(value)) return std::ranges::all_of(value.parts, is_constant);
    return value.is == Is::Number || value.is == Is::Text || value.is == Is::Nil;
  }

  storage::Id constant(const Node& value) {
    if (value.is == Is::Number) return dictionary_.number(numeral_value(value, schema_.word_size));
    if (value.is == Is::Nil) return dictionary_.name(kNil);
    if (value.is != Is::Record && value.parts.empty()) return dictionary_.name(value.text);
    std::vector<storage::Id> parts;
    if (value.is == Is::Branch) parts.push_back(dictionary_.name(value.text));
    for (const Node& part : value.parts) parts.push_back(constant(part));
    return dictionary_.tuple(parts);
  }

  std::vector<Operand> tuple_parts(const Node& value, Body& body) {
    std::vector<Operand> parts = operands(value, body);
    if (value.is == Is::Branch) parts.insert(parts.begin(), Operand::constant(dictionary_.name(value.text)));
    return parts;
  }

  Operand operand(const Node& value, Body& body) {
    if (value.is == Is::Wildcard) return Operand::any();
    if (value.is == Is::Variable) return Operand::unknown(unknowns_.at(value.text));
    if (is_constant(value)) return Operand::constant(constant(value));
    const Unknown unknown = fresh(body);
    bind(unknown, value, body);
    return Operand::unknown(unknown);
  }

  std::vector<Operand> operands(const Node& holder, Body& body) {
    std::vector<Operand> all;
    all.reserve(holder.parts.size());
    for (const Node& part : holder.parts) all.push_back(operand(part, body));
    return all;
  }

  // A range or an aggregate may have no value, so it is bound by a literal.
  Expression expression(const Node& value, Body& body) {
    if (value.is == Is::Cast) return cast(value, body);
    return value.is == Is::Functor && !is_range(value) ? functor(value, body) : Expression::of(operand(value, body));
  }

  std::vector<Expression> expressions(const Node& holder, Body& body) {
    std::vector<Expression> all;
    all.reserve(holder.parts.size());
    for (const Node& part : holder.parts) all.push_back(expression(part, body));
    return all;
  }

  Expression functor(const Node& node, Body& body) {
    if (node.text == "ord") return ordinal(node.parts[0], body);
    if (node.text == kIterationCount) return call(*rounds_, {}, node.place);
    if (!is_users(node)) return calls_.functor(node, expressions(node, body));
    return calls_.fit(call(linkage_.function(schema_.signature(node)), expressions(node, body), node.place), node.sort);
  }

  Expression ordinal(const Node& value, Body& body) {
    std::vector<Expression> operands = list(expression(value, body));
    if (value.sort == Sort::Algebraic) {
      for (const Branch& branch : value.type->branches) {
        operands.push_back(Expression::of(Operand::constant(dictionary_.name(branch.name))));
      }
    }
    return calls_.ordinal(value.sort, std::move(operands), value.place);
  }

  // Between sorts, a cast keeps the bits.
  Expression cast(const Node& node, Body& body) {
    const Node& value = node.parts[0];
    if (!is_primitive(node.sort)) {
      refuse(node.place,
             fmt::format("a cast from {} to `{}` is not supported", sort_name(value.sort), node.parts[1].text));
    }
    return calls_.from_ordinal(node.sort, ordinal(value, body), node.place);
  }

  // Solutions are distinct in the locals of `body`, so it must own an unknown for just the positions that count.
  void aggregated_atom(const Node& node, bool rows, Body& body) {
    std::vector<Operand> components = operands(node, body);
    for (Operand& component : components) {
      if (rows && component.is_any()) component = Operand::unknown(fresh(body));
    }
    atom(node, std::move(components), body);
  }

  Expression aggregate(const Node& node, Body& outer) {
    Body body;
    const std::vector<std::string> declared = declare(node.parts[kBody], node.parts[kTarget], body);
    const bool rows = counts_rows(node);
    for (const Node& part : node.parts[kBody].parts)
      part.is == Is::Atom ? aggregated_atom(part, rows, body) : literal(part, body);
    const std::string& name = node.text;
    const Op op = name == "count"  ? Op::Count
                  : name == "min"  ? Op::Min
                  : name == "max"  ? Op::Max
                  : name == "mean" ? Op::Mean
                                   : Op::Fold;
    const std::vector<Node>& target = node.parts[kTarget].parts;
    Expression result = Expression::of(op, {}, node.place);
    if (!target.empty()) result.operands.push_back(expression(target[0], body));
    forget(declared);
    if (is_users(node)) {
      result.function = &linkage_.function(schema_.signature(node));
      result.operands.push_back(expression(target[1], outer));
    } else if (op == Op::Fold) {
      result.function = &calls_.sum(node.sort);
      result.operands.push_back(number(0));
    }
    result.body = std::make_shared<const Body>(std::move(body));
    if (calls_.is_wide() || (op != Op::Fold && op != Op::Mean)) return result;
    const Unknown wide = fresh(outer);
    outer.literals.emplace_back(matcher::Bind{wide, std::move(result)});
    return calls_.fit(Expression::of(Operand::unknown(wide)), node.sort);
  }

  const Schema& schema_;
  storage::Dictionary& dictionary_;
  Linkage& linkage_;
  const matcher::Function* rounds_;
  Calls calls_;
  matcher::Statement statement_;
  absl::flat_hash_map<std::string, Unknown> unknowns_;
};

}  // namespace

matcher::Statement lower_rule(const Node& rule, const Schema& schema, storage::Dictionary& dictionary, Linkage& linkage,
                              const matcher::Function* rounds) {
  return Lowering(schema, dictionary, linkage, rounds).run(rule);
}

}  // namespace associon::query::souffle
