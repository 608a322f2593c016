#include "query/language/scan/command.hpp"

#include <absl/strings/ascii.h>

namespace associon::query::language {
namespace {

// Not so for `.boxes NAME`, whatever characters the name of the rule has.
bool begins_statement(const Cursor& line) {
  if (line->is == Symbol::EndOfText) return false;
  if (line->is != Symbol::Word && line->is != Symbol::Quoted && line->is != Symbol::Integer) return true;
  for (Cursor cursor = line; cursor->is != Symbol::EndOfText; ++cursor) {
    if (cursor->is == Symbol::LeftParenthesis || cursor->is == Symbol::Arrow) return true;
  }
  return false;
}

bool ends_operand(Symbol symbol) {
  return (symbol >= Symbol::Word && symbol <= Symbol::Variable) || symbol == Symbol::RightParenthesis ||
         symbol == Symbol::RightBrace || symbol == Symbol::RightBracket || symbol == Symbol::Greater ||
         symbol == Symbol::Om;
}

}  // namespace

bool at_dot_and_letter(const Cursor& cursor) {
  return cursor->is == Symbol::Dot && cursor->end < cursor.text().size() &&
         absl::ascii_isalpha(cursor.text()[cursor->end]);
}

bool at_command_line(const Cursor& cursor) {
  return at_dot_and_letter(cursor) && starts_line(cursor.text(), cursor->begin);
}

CommandHead read_command_head(const Cursor& dot) {
  const Token word = dot.next();
  CommandHead head{word.in(dot.text()), word.end};
  const Cursor line(dot.text().substr(0, end_of_line(dot.text(), word.end)), word.end);
  if (head.name == "explain" || head.name == "boxes") {
    if (begins_statement(line)) head.takes = CommandHead::Takes::Statement;
  } else if (head.name == "why" || head.name == "whynot" || head.name == "watch") {
    if (line->is == Symbol::LeftParenthesis) head.takes = CommandHead::Takes::Term;
  }
  return head;
}

bool CommandTail::take(Symbol symbol) {
  const bool first = last_ == Symbol::EndOfText;
  last_ = symbol;
  depth_ += symbol == Symbol::LeftParenthesis || symbol == Symbol::LeftBrace || symbol == Symbol::LeftBracket;
  depth_ -= symbol == Symbol::RightParenthesis || symbol == Symbol::RightBrace || symbol == Symbol::RightBracket;
  has_unknown_ |= symbol == Symbol::Unknown || symbol == Symbol::Question;
  needs_no_arrow_ |= symbol == Symbol::Arrow ||
                     (first && (symbol == Symbol::Question || symbol == Symbol::Closure || symbol == Symbol::Non));
  return symbol != Symbol::Dot && symbol != Symbol::OpenQuote && !(term_ && depth_ <= 0);
}

bool CommandTail::whole() const { return depth_ <= 0 && ends_operand(last_) && (needs_no_arrow_ || !has_unknown_); }

}  // namespace associon::query::language
