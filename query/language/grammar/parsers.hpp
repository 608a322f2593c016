#pragma once

#include <boost/spirit/home/x3.hpp>
#include <string>

#include "query/language/grammar/builder.hpp"

// The terminals and directives that the rules are written in. The grammar runs over tokens, and has no attributes and
// no actions: a directive makes a node, with its place, of whatever its subject reads. Every choice is made on the
// first token or two, and what follows it is expected, so no text is read twice.
namespace associon::query::language::grammar {

namespace x3 = boost::spirit::x3;

using Context = x3::context<Builder, Builder>;

template <class Derived>
struct WithoutAttribute : x3::parser<Derived> {
  using attribute_type = x3::unused_type;
  static constexpr bool has_attribute = false;

  template <class RuleContext, class Attribute>
  bool parse(Cursor& first, const Cursor& last, const Context& context, RuleContext& /*rule*/,
             Attribute& /*attribute*/) const {
    return this->derived().read(first, last, x3::get<Builder>(context));
  }
};

template <class Parser>
bool run(const Parser& parser, Cursor& first, const Cursor& last, Builder& builder) {
  return parser.parse(first, last, Context(builder), x3::unused, x3::unused);
}

// One token. `wanted` is what an error says was expected.
struct Word : WithoutAttribute<Word> {
  constexpr Word(Symbol symbol, const char* wanted = "") : symbol(symbol), wanted(wanted) {}
  bool read(Cursor& first, const Cursor& /*last*/, Builder& /*builder*/) const { return first.take(symbol); }

  Symbol symbol;
  const char* wanted;
};

struct Terminal : WithoutAttribute<Terminal> {
  constexpr explicit Terminal(bool (Builder::*function)(Cursor&), const char* wanted = "")
      : function(function), wanted(wanted) {}
  bool read(Cursor& first, const Cursor& /*last*/, Builder& builder) const { return (builder.*function)(first); }

  bool (Builder::*function)(Cursor&);
  const char* wanted;
};

// A word that is a keyword only where a name cannot stand.
struct Spelled : WithoutAttribute<Spelled> {
  constexpr explicit Spelled(std::string_view word, const char* wanted = "") : word(word), wanted(wanted) {}
  bool read(Cursor& first, const Cursor& /*last*/, Builder& /*builder*/) const {
    return first.spelling() == word && first.take(Symbol::Word);
  }

  std::string_view word;
  const char* wanted;
};

// Such a word at the start of a statement, where what follows it tells.
struct Opening : WithoutAttribute<Opening> {
  constexpr explicit Opening(std::string_view word) : word(word) {}
  bool read(Cursor& first, const Cursor& /*last*/, Builder& builder) const { return builder.opening_word(first, word); }

  std::string_view word;
};

// Any operator of a level. It gives the open node its kind.
struct OperatorOf : WithoutAttribute<OperatorOf> {
  constexpr explicit OperatorOf(Level level) : level(level) {}
  bool read(Cursor& first, const Cursor& /*last*/, Builder& builder) const {
    return builder.take_operator(first, level);
  }

  Level level;
};

// A token that gives the open node another kind.
struct Makes : WithoutAttribute<Makes> {
  constexpr Makes(Symbol symbol, Is is) : symbol(symbol), is(is) {}
  bool read(Cursor& first, const Cursor& /*last*/, Builder& builder) const {
    if (!first.take(symbol)) return false;
    builder.open.is = is;
    return true;
  }

  Symbol symbol;
  Is is;
};

// Reads nothing, and holds if the open node is of this kind.
struct Within : WithoutAttribute<Within> {
  constexpr explicit Within(Is is) : is(is) {}
  bool read(Cursor& /*first*/, const Cursor& /*last*/, Builder& builder) const { return builder.open.is == is; }

  Is is;
};

struct Shape {
  enum class Of : std::uint8_t {
    Subject,      // what the subject reads
    WithLast,     // the node before it as well: a left operand
    Several,      // what it reads, if that is more than one node
    NoNodeAtAll,  // only sets `brackets`
  };
  enum class Brackets : std::uint8_t { None, Angle, Other };

  Is is = Is::Always;
  Of of = Of::Subject;
  Brackets brackets = Brackets::None;
};

template <class Subject>
struct Build : WithoutAttribute<Build<Subject>> {
  constexpr Build(Shape shape, const Subject& subject) : shape(shape), subject(subject) {}

  bool read(Cursor& first, const Cursor& last, Builder& builder) const {
    const Builder::Open outer = builder.open;
    const bool with_last = shape.of == Shape::Of::WithLast;
    const std::size_t mark = builder.stack.size() - with_last;
    const std::uint32_t begin = with_last ? builder.stack.back().place.begin : first->begin;
    builder.open.is = shape.is;
    if (shape.brackets != Shape::Brackets::None) builder.open.in_tuple = shape.brackets == Shape::Brackets::Angle;
    const bool nests = shape.of == Shape::Of::Subject || (with_last && shape.brackets != Shape::Brackets::None);
    if (builder.open.depth > kMaxNesting) builder.fail_too_deep(first);
    builder.open.depth += nests;
    const bool matched = run(subject, first, last, builder);
    const bool alone = shape.of == Shape::Of::Several && builder.stack.size() == mark + 1;
    if (matched && !alone && shape.of != Shape::Of::NoNodeAtAll) builder.reduce(builder.open.is, mark, begin, first);
    builder.open = outer;
    return matched;
  }

  Shape shape;
  Subject subject;
};

struct Directive {
  template <class Subject>
  constexpr Build<Subject> operator[](const Subject& subject) const {
    return {shape, subject};
  }

  Shape shape;
};

using Brackets = Shape::Brackets;

// An operator or a token in the subject may give the node another kind than `is`.
constexpr Directive node(Is is, Brackets brackets = Brackets::None) { return {{is, Shape::Of::Subject, brackets}}; }
constexpr Directive extend(Is is, Brackets brackets = Brackets::None) { return {{is, Shape::Of::WithLast, brackets}}; }
constexpr Directive several(Is is) { return {{is, Shape::Of::Several}}; }
// Between two keywords, `>` cannot close a tuple.
inline constexpr Directive enclosed{{Is::Always, Shape::Of::NoNodeAtAll, Brackets::Other}};

}  // namespace associon::query::language::grammar

namespace boost::spirit::x3 {

template <class Parser>
struct get_info<Parser, std::void_t<decltype(Parser::wanted)>> {
  using result_type = std::string;
  std::string operator()(const Parser& parser) const { return parser.wanted; }
};

}  // namespace boost::spirit::x3
