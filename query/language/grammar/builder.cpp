#include "query/language/grammar/builder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "query/diagnostics/limits.hpp"
#include "query/language/scan/quoted.hpp"

namespace associon::query::language {
namespace {

std::string unknown_name(std::string_view spelling) {
  std::string name(spelling);
  if (name.front() != '?') name.erase(1, std::min(name.find_first_not_of('0', 1), name.size() - 1) - 1);
  return name;
}

bool is_number(Symbol symbol) { return symbol == Symbol::Integer || symbol == Symbol::Decimal; }

// Whether a left side can begin with this token, which cannot follow a name in an expression, `(` and `<` aside.
bool opens_left_side(Symbol symbol) {
  return (symbol >= Symbol::Word && symbol <= Symbol::LeftParenthesis) || symbol == Symbol::Less ||
         symbol == Symbol::Hash || symbol == Symbol::Non || symbol == Symbol::Exists || symbol == Symbol::Forall ||
         symbol == Symbol::If;
}

// `view(a) = 1`, at its first word.
bool is_applied_in_expression(Cursor cursor) {
  if (!cursor.touches(Symbol::LeftParenthesis)) return false;
  ++ ++cursor;
  for (std::size_t depth = 1; depth > 0 && cursor->is != Symbol::EndOfText && cursor->is != Symbol::Dot; ++cursor) {
    depth += cursor->is == Symbol::LeftParenthesis;
    depth -= cursor->is == Symbol::RightParenthesis;
  }
  return cursor->is != Symbol::And && cursor->is != Symbol::Or && cursor->is != Symbol::Arrow &&
         cursor->is != Symbol::Dot;
}

}  // namespace

bool Builder::leaf(Cursor& cursor) {
  switch (cursor->is) {
    case Symbol::Word:
      word(cursor);
      return true;
    case Symbol::Quoted:
      quoted(cursor);
      return true;
    case Symbol::Om:
      push(Is::Om, cursor);
      return true;
    case Symbol::Question:
      push(Is::Any, cursor);
      return true;
    case Symbol::Unknown:
      push(Is::Unknown, cursor, unknown_name(cursor.spelling()));
      return true;
    case Symbol::Integer:
    case Symbol::Decimal:
    case Symbol::Minus:
    case Symbol::Less:
    case Symbol::LeftBrace:
      return plain_value(cursor);
    case Symbol::BadCharacter:
      if (cursor.spelling() != "@" || !cursor.touches(Symbol::Word)) return false;
      if (next_token(cursor.text(), cursor.next().end).is != Symbol::LeftParenthesis) return false;
      ++cursor;
      push(Is::Function, cursor, std::string(cursor.spelling()));
      return true;
    default:
      return variable(cursor);
  }
}

bool Builder::whole_keyword(Cursor& cursor) {
  if (cursor->is == Symbol::Word || !cursor.at_name_word()) return false;
  const Symbol after = cursor.next().is;
  const bool closes =
      open.in_tuple ? after == Symbol::Greater : after == Symbol::RightParenthesis || after == Symbol::RightBrace;
  if (after != Symbol::Comma && !closes) return false;
  push(Is::Name, cursor, std::string(cursor.spelling()));
  return true;
}

bool Builder::lone_relation(Cursor& cursor) {
  if (!cursor.at_name_word()) return false;
  if (const Symbol after = cursor.next().is; after != Symbol::Comma && after != Symbol::RightBracket) return false;
  push(Is::Relation, cursor, std::string(cursor.spelling()));
  return true;
}

bool Builder::rule_name(Cursor& cursor) {
  if (cursor.next().is != Symbol::Colon) return false;
  if (cursor->is == Symbol::Quoted) {
    quoted(cursor);
  } else if (cursor.at_name_word()) {
    push(Is::Name, cursor, std::string(cursor.spelling()));
  } else {
    return false;
  }
  return cursor.take(Symbol::Colon);
}

bool Builder::variable(Cursor& cursor) {
  if (cursor->is != Symbol::Variable) return false;
  push(Is::Variable, cursor, std::string(cursor.spelling().substr(1)));
  return true;
}

bool Builder::unknown(Cursor& cursor) { return cursor->is == Symbol::Unknown && leaf(cursor); }

bool Builder::column(Cursor& cursor) {
  if (cursor->is == Symbol::Quoted) {
    quoted(cursor);
  } else if (is_column_word(cursor.text(), *cursor)) {
    push(Is::Name, cursor, std::string(cursor.spelling()));
  } else {
    return false;
  }
  return true;
}

bool Builder::column_label(Cursor& cursor) {
  return cursor.next().is == Symbol::Colon && column(cursor) && cursor.take(Symbol::Colon);
}

bool Builder::opening_word(Cursor& cursor, std::string_view word) {
  if (words_ == Words::Original || cursor->is != Symbol::Word || cursor.spelling() != word) return false;
  const Token next = cursor.next();
  const bool is_named = word == "view" && next_token(cursor.text(), next.end).is == Symbol::Colon;
  const bool opens = word == "with"       ? next.is == Symbol::LeftBrace
                     : word == "relation" ? next.is == Symbol::Word || next.is == Symbol::Quoted
                                          : is_named || (opens_left_side(next.is) && !is_applied_in_expression(cursor));
  took_opening_word = took_opening_word || opens;
  return opens && cursor.take(Symbol::Word);
}

bool Builder::opens_call(Cursor& cursor) {
  const Node& last = stack.back();
  const bool is_word = last.is == Is::Function || (last.is == Is::Relation && last.bare);
  if (!is_word || cursor->is != Symbol::LeftParenthesis || cursor.next().is != Symbol::RightParenthesis) return false;
  ++ ++cursor;
  return true;
}

bool Builder::take_operator(Cursor& cursor, Level level) {
  Symbol symbol = cursor->is;
  if (level == Level::Comparison && symbol == Symbol::Greater) {
    if (open.in_tuple) return false;
    if (cursor.touches(Symbol::Equal)) {
      ++cursor;
      symbol = Symbol::GreaterEqual;
    }
  }
  const auto* found = std::ranges::find_if(
      kOperators, [&](const Operator& candidate) { return candidate.level == level && candidate.symbol == symbol; });
  if (found == kOperators.end()) return false;
  open.is = found->is;
  ++cursor;
  return true;
}

bool Builder::aggregate(Cursor& cursor) {
  if (cursor->is != Symbol::Word || cursor.next().is != Symbol::LeftBrace) return false;
  const Operator* found = find_aggregate(cursor.spelling());
  if (found == nullptr) return false;
  open.is = found->is;
  ++ ++cursor;
  return true;
}

bool Builder::query_sign(Cursor& cursor) {
  if (cursor->is != Symbol::Question || !cursor.touches(Symbol::Minus)) return false;
  ++ ++cursor;
  return true;
}

bool Builder::indexable(Cursor& /*cursor*/) {
  const Node& last = stack.back();
  return last.is != Is::Parentheses ||
         (last.parts.size() == 1 && !(last.parts[0].is == Is::Name && last.parts[0].bare));
}

void Builder::reduce(Is is, std::size_t mark, std::uint32_t begin, const Cursor& after) {
  Node node{.is = is, .place = {source_, begin, after.previous().end}};
  node.parts.assign(std::make_move_iterator(stack.begin() + mark), std::make_move_iterator(stack.end()));
  stack.resize(mark);
  for (const Node& part : node.parts) node.height = std::max<std::uint16_t>(node.height, part.height + 1);
  if (node.height > kMaxHeight) {
    fail(after, fmt::format("this expression is nested more than {} operators deep", kMaxHeight),
         "split it with `let`, or group its parts in parentheses");
  }
  stack.push_back(std::move(node));
}

void Builder::fail_too_deep(const Cursor& at) const {
  fail(at, fmt::format("this text is nested more than {} levels deep", kMaxNesting),
       "split it with `let`, or into several statements");
}

void Builder::push(Is is, Cursor& cursor, std::string text) {
  check_guard(guard_, {source_, cursor->begin, cursor->end});
  stack.push_back({.is = is,
                   .bare = cursor.at_name_word(),
                   .place = {source_, cursor->begin, cursor->end},
                   .text = std::move(text)});
  ++cursor;
}

bool Builder::plain_value(Cursor& cursor) {
  const Cursor start = cursor;
  check_guard(guard_, {source_, start->begin, start->end});
  std::string packed;
  if (packer_.value(cursor, packed)) {
    const Is is = cursor.previous().is == Symbol::Decimal ? Is::Decimal : Is::Constant;
    stack.push_back({.is = is, .place = {source_, start->begin, cursor.previous().end}, .text = std::move(packed)});
    return true;
  }
  if (!is_number(cursor->is)) return false;
  if (cursor->is == Symbol::Decimal) {
    fail(cursor, "this number is out of the range of a double", "put it in quotes to keep it as a name");
  }
  fail(cursor, "this integer does not fit 64 bits",
       "put it in quotes to keep it as a name, or add `.0` for an approximate number");
}

void Builder::word(Cursor& cursor) {
  const Symbol before = cursor.previous().is;
  const Symbol after = cursor.next().is;
  const bool relation = before == Symbol::Hash || before == Symbol::In || after == Symbol::LeftBrace ||
                        after == Symbol::LeftParenthesis || after == Symbol::LeftBracket;
  push(relation ? Is::Relation : Is::Name, cursor, std::string(cursor.spelling()));
}

void Builder::quoted(Cursor& cursor) {
  std::string name;
  const auto fault = unquote(cursor.spelling(), name);
  if (!fault) return push(Is::Name, cursor, std::move(name));
  const auto at = static_cast<std::uint32_t>(cursor->begin + *fault);
  if (cursor.text()[at] != '\\') {
    throw SyntaxError{
        {.place = {source_, at, at + 1}, .message = "this name is not UTF-8", .hint = "save the script as UTF-8"},
        cursor};
  }
  throw SyntaxError{{.place = {source_, at, at + 2},
                     .message = "this is not an escape of JSON, or only half of a surrogate pair",
                     .hint = R"(write `\\` for a backslash; the others are \" \/ \b \f \n \r \t and \uXXXX)"},
                    cursor};
}

void Builder::fail(const Cursor& at, std::string message, std::string hint) const {
  throw SyntaxError{{.place = {source_, at->begin, at->end}, .message = std::move(message), .hint = std::move(hint)},
                    at};
}

}  // namespace associon::query::language
