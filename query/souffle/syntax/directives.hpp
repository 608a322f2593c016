#pragma once

#include <boost/spirit/home/x3/core/parser.hpp>
#include <string>

#include "query/souffle/syntax/scan.hpp"
#include "query/souffle/syntax/tree_builder.hpp"

// The X3 parsers by which the grammar marks out tokens and nodes. No parser has an attribute, which keeps the grammar
// quick to compile; the tree grows in the TreeBuilder of the context. For grammar.cpp alone.
namespace associon::query::souffle::grammar {

namespace x3 = boost::spirit::x3;

struct BuilderTag;

template <class Derived>
struct Silent : x3::parser<Derived> {
  using attribute_type = x3::unused_type;
  static const bool has_attribute = false;

  template <class Context, class RuleContext, class Attribute>
  bool parse(const char*& first, const char* const& last, const Context& context, RuleContext& /*rule*/,
             Attribute& /*attribute*/) const {
    return this->derived().match(first, last, context, x3::get<BuilderTag>(context));
  }
};

// Its subject after any gap. It consumes nothing if it fails, so a node ends where its last token does.
template <class Subject>
struct Token : Silent<Token<Subject>> {
  Subject subject;
  const char* name;
  bool is_label = false;

  Token(Subject parser, const char* description) : subject(std::move(parser)), name(description) {}

  template <class Context>
  bool match(const char*& first, const char* last, const Context& /*context*/, TreeBuilder& builder) const {
    const char* const begin = builder.skip(first);
    const char* end = begin;
    if (!subject.parse(end, last, x3::unused, x3::unused, x3::unused)) return false;
    if (is_label) builder.label({begin, end});
    first = end;
    return true;
  }
};

// The token becomes the text of the innermost node.
template <class Subject>
Token<Subject> label(Token<Subject> token) {
  token.is_label = true;
  return token;
}

// The nodes that its subject makes become the parts of a new one. A sequence that has made a node must not fail
// without this failing too; expectations see to that.
template <class Subject>
struct Branching : Silent<Branching<Subject>> {
  Is is;
  Subject subject;

  Branching(Is kind, Subject parser) : is(kind), subject(std::move(parser)) {}

  template <class Context>
  bool match(const char*& first, const char* last, const Context& context, TreeBuilder& builder) const {
    builder.open(is, builder.skip(first));
    if (!subject.parse(first, last, context, x3::unused, x3::unused)) {
      builder.abandon();
      return false;
    }
    builder.close(first);
    return true;
  }
};

template <class Subject>
Branching<Subject> node(Is is, Subject subject) {
  return {is, std::move(subject)};
}

template <class Subject>
auto leaf(Is is, const Token<Subject>& token) {
  return node(is, label(token));
}

// Parentheses and whatever they hold. Looking past them spares the grammar all backtracking.
struct Parentheses : Silent<Parentheses> {
  bool with_comma = false;

  template <class Context>
  bool match(const char*& first, const char* last, const Context& /*context*/, TreeBuilder& builder) const {
    const char* const begin = builder.skip(first);
    if (begin == last || *begin != '(') return false;
    bool comma = false;
    const std::size_t end = after_brackets({begin, last}, 0, comma);
    if (end == std::string_view::npos || (with_comma && !comma)) return false;
    first = begin + end;
    return true;
  }
};

}  // namespace associon::query::souffle::grammar

template <class Subject>
struct boost::spirit::x3::get_info<associon::query::souffle::grammar::Token<Subject>> {
  using result_type = std::string;
  std::string operator()(const associon::query::souffle::grammar::Token<Subject>& token) const { return token.name; }
};

template <class Subject>
struct boost::spirit::x3::get_info<associon::query::souffle::grammar::Branching<Subject>> {
  using result_type = std::string;
  std::string operator()(const associon::query::souffle::grammar::Branching<Subject>& node) const {
    return get_info<Subject>()(node.subject);
  }
};
