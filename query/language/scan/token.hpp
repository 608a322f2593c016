#pragma once

#include <cstdint>
#include <string_view>

namespace associon::query::language {

// `?-` and `>=` are two tokens each, because their meaning depends on the place: `<a, b>= $t` closes a tuple.
enum class Symbol : std::uint8_t {
  EndOfText,
  // No rule of the grammar takes these.
  BadCharacter,
  BadNumber,  // `12ab`, `1.2.3`
  OpenQuote,  // to the end of its line
  OpenComment,
  // Values.
  Word,
  Quoted,
  Integer,
  Decimal,
  Unknown,
  Question,
  Variable,
  // Punctuation.
  LeftParenthesis,
  RightParenthesis,
  LeftBrace,
  RightBrace,
  LeftBracket,
  RightBracket,
  Comma,
  Dot,
  Semicolon,
  Colon,
  Bar,
  Arrow,
  Equal,
  NotEqual,
  Less,
  LessEqual,
  Greater,
  GreaterEqual,  // only `≥`
  Plus,
  Minus,
  Star,
  Slash,
  Hash,
  // Keywords.
  Om,
  And,
  Or,
  Non,
  In,
  Div,
  Mod,
  Exists,
  Forall,
  If,
  Then,
  Else,
  While,
  Do,
  End,
  Let,
  Print,
  Closure,
  Rule,
  Trigger,
  Least,
  Greatest,
};

struct Token {
  Symbol is = Symbol::EndOfText;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;

  std::string_view in(std::string_view text) const { return text.substr(begin, end - begin); }
};

// The first token at or after `from`, past spaces and comments.
Token next_token(std::string_view text, std::uint32_t from);
// The offset after a leading `#!` line, if there is one.
std::uint32_t start_of_script(std::string_view text);
// The offset of the next line break, or of the end.
std::uint32_t end_of_line(std::string_view text, std::uint32_t from);
bool starts_line(std::string_view text, std::uint32_t offset);

// A word that is a name where it is a whole component: any but an unknown and `om`.
bool is_name_word(std::string_view text, Token token);
// Before a colon, where nothing else can stand, any word at all names a column.
bool is_column_word(std::string_view text, Token token);
// `x` or `y`.
inline bool is_unnumbered_unknown(std::string_view word) { return word == "x" || word == "y"; }

}  // namespace associon::query::language
