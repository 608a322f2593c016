#include "query/language/scan/token.hpp"

#include <absl/strings/ascii.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>

namespace associon::query::language {
namespace {

struct Spelling {
  std::string_view text;
  Symbol symbol;
};

constexpr auto kKeywords = std::to_array<Spelling>({
    {"om", Symbol::Om},         {"and", Symbol::And},
    {"or", Symbol::Or},         {"non", Symbol::Non},
    {"in", Symbol::In},         {"div", Symbol::Div},
    {"mod", Symbol::Mod},       {"exists", Symbol::Exists},
    {"forall", Symbol::Forall}, {"if", Symbol::If},
    {"then", Symbol::Then},     {"else", Symbol::Else},
    {"while", Symbol::While},   {"do", Symbol::Do},
    {"end", Symbol::End},       {"let", Symbol::Let},
    {"print", Symbol::Print},   {"closure", Symbol::Closure},
    {"rule", Symbol::Rule},     {"trigger", Symbol::Trigger},
    {"least", Symbol::Least},   {"greatest", Symbol::Greatest},
});

// The commonest first, and a longer one before its prefix.
constexpr auto kPunctuation = std::to_array<Spelling>({
    {",", Symbol::Comma},
    {"(", Symbol::LeftParenthesis},
    {")", Symbol::RightParenthesis},
    {".", Symbol::Dot},
    {";", Symbol::Semicolon},
    {"<=", Symbol::LessEqual},
    {"<", Symbol::Less},
    {">", Symbol::Greater},
    {"-", Symbol::Minus},
    {"{", Symbol::LeftBrace},
    {"}", Symbol::RightBrace},
    {"[", Symbol::LeftBracket},
    {"]", Symbol::RightBracket},
    {":", Symbol::Colon},
    {"|", Symbol::Bar},
    {"=>", Symbol::Arrow},
    {"=", Symbol::Equal},
    {"!=", Symbol::NotEqual},
    {"+", Symbol::Plus},
    {"*", Symbol::Star},
    {"/", Symbol::Slash},
    {"#", Symbol::Hash},
    {"⇒", Symbol::Arrow},
    {"∈", Symbol::In},
    {"∃", Symbol::Exists},
    {"∀", Symbol::Forall},
    {"≠", Symbol::NotEqual},
    {"≤", Symbol::LessEqual},
    {"≥", Symbol::GreaterEqual},
});

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

enum class Class : std::uint8_t { Other, Space, Letter, Follower };  // a follower goes on with a word but starts none

struct Character {
  Class is = Class::Other;
  std::uint32_t length = 1;
};

Character wide_character(std::string_view text) {
  if (text.starts_with(kByteOrderMark)) return {Class::Space, kByteOrderMark.size()};
  utf8proc_int32_t code = 0;
  const utf8proc_ssize_t decoded = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                                    static_cast<utf8proc_ssize_t>(text.size()), &code);
  if (decoded <= 0) return {};
  const auto length = static_cast<std::uint32_t>(decoded);
  const utf8proc_category_t category = utf8proc_category(code);
  if (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO) return {Class::Letter, length};
  if (category >= UTF8PROC_CATEGORY_MN && category <= UTF8PROC_CATEGORY_ND) return {Class::Follower, length};
  return {category == UTF8PROC_CATEGORY_ZS ? Class::Space : Class::Other, length};
}

Character character_at(std::string_view text, std::uint32_t at) {
  if (at >= text.size()) return {};
  const char c = text[at];
  if (!absl::ascii_isascii(c)) return wide_character(text.substr(at));
  if (absl::ascii_isalpha(c) || c == '_') return {Class::Letter};
  if (absl::ascii_isdigit(c)) return {Class::Follower};
  return {absl::ascii_isspace(c) ? Class::Space : Class::Other};
}

std::uint32_t end_of_word(std::string_view text, std::uint32_t at) {
  for (Character c = character_at(text, at); c.is >= Class::Letter; c = character_at(text, at)) at += c.length;
  return at;
}

bool digit_at(std::string_view text, std::uint32_t at) { return at < text.size() && absl::ascii_isdigit(text[at]); }

bool one_of_at(std::string_view text, std::uint32_t at, std::string_view choices) {
  return at < text.size() && std::ranges::find(choices, text[at]) != choices.end();
}

std::uint32_t end_of_digits(std::string_view text, std::uint32_t at) {
  while (digit_at(text, at)) ++at;
  return at;
}

bool fraction_at(std::string_view text, std::uint32_t at) { return one_of_at(text, at, ".") && digit_at(text, at + 1); }

Token number(std::string_view text, std::uint32_t begin) {
  const std::uint32_t whole = end_of_digits(text, begin);
  std::uint32_t end = fraction_at(text, whole) ? end_of_digits(text, whole + 1) : whole;
  if (one_of_at(text, end, "eE")) {
    const std::uint32_t exponent = end + (one_of_at(text, end + 1, "+-") ? 2 : 1);
    if (digit_at(text, exponent)) end = end_of_digits(text, exponent);
  }
  std::uint32_t rest = end_of_word(text, end);
  while (fraction_at(text, rest)) rest = end_of_word(text, rest + 1);
  if (rest != end) return {Symbol::BadNumber, begin, rest};
  return {end == whole ? Symbol::Integer : Symbol::Decimal, begin, end};
}

Token word(std::string_view text, std::uint32_t begin) {
  const std::uint32_t end = end_of_word(text, begin);
  if (one_of_at(text, begin, "xy") && end > begin + 1 && end_of_digits(text, begin + 1) == end) {
    return {Symbol::Unknown, begin, end};
  }
  const auto* keyword = std::ranges::find(kKeywords, text.substr(begin, end - begin), &Spelling::text);
  return {keyword == kKeywords.end() ? Symbol::Word : keyword->symbol, begin, end};
}

Token quoted(std::string_view text, std::uint32_t begin) {
  std::uint32_t at = begin + 1;
  for (; at < text.size() && !one_of_at(text, at, "\n\r"); ++at) {
    if (text[at] == '"') return {Symbol::Quoted, begin, at + 1};
    if (text[at] == '\\' && one_of_at(text, at + 1, "\"\\")) ++at;
  }
  return {Symbol::OpenQuote, begin, at};
}

Token token_at(std::string_view text, std::uint32_t at, Character first) {
  if (first.is == Class::Letter) return word(text, at);
  const char c = text[at];
  if (absl::ascii_isdigit(c)) return number(text, at);
  if (c == '"') return quoted(text, at);
  if ((c == '?' || c == '$') && character_at(text, at + 1).is == Class::Letter) {
    return {c == '?' ? Symbol::Unknown : Symbol::Variable, at, end_of_word(text, at + 1)};
  }
  if (c == '?') return {Symbol::Question, at, at + 1};
  for (const auto& [spelling, symbol] : kPunctuation) {
    if (c == spelling.front() && text.substr(at).starts_with(spelling)) {
      return {symbol, at, at + static_cast<std::uint32_t>(spelling.size())};
    }
  }
  return {Symbol::BadCharacter, at, at + first.length};
}

}  // namespace

Token next_token(std::string_view text, std::uint32_t from) {
  const auto size = static_cast<std::uint32_t>(text.size());
  while (from < size) {
    const Character first = character_at(text, from);
    if (first.is == Class::Space) {
      from += first.length;
    } else if (text[from] != '/' || !one_of_at(text, from + 1, "/*")) {
      return token_at(text, from, first);
    } else if (text[from + 1] == '/') {
      from = end_of_line(text, from);
    } else if (const std::size_t close = text.find("*/", from + 2); close != std::string_view::npos) {
      from = close + 2;
    } else {
      return {Symbol::OpenComment, from, size};
    }
  }
  return {Symbol::EndOfText, size, size};
}

std::uint32_t start_of_script(std::string_view text) {
  const std::uint32_t start = text.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0;
  return text.substr(start).starts_with("#!") ? end_of_line(text, start) : start;
}

std::uint32_t end_of_line(std::string_view text, std::uint32_t from) {
  while (from < text.size() && text[from] != '\n' && text[from] != '\r') ++from;
  return from;
}

bool starts_line(std::string_view text, std::uint32_t offset) {
  while (offset > 0 && absl::ascii_isblank(text[offset - 1])) --offset;
  return offset == 0 || text[offset - 1] == '\n' || text[offset - 1] == '\r';
}

bool is_name_word(std::string_view text, Token token) {
  return token.is == Symbol::Word || (token.is > Symbol::Om && absl::ascii_isalpha(text[token.begin]));
}

bool is_column_word(std::string_view text, Token token) {
  return is_name_word(text, token) || token.is == Symbol::Om ||
         (token.is == Symbol::Unknown && text[token.begin] != '?');
}

}  // namespace associon::query::language
