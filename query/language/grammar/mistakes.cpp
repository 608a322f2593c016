#include "query/language/grammar/mistakes.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <array>
#include <optional>
#include <string>

#include "query/language/scan/command.hpp"

namespace associon::query::language {
namespace {

constexpr std::size_t kLongestShown = 40;

struct Habit {
  std::string_view spelling;
  std::string_view mend;
};

constexpr std::string_view kCommentMend = "a comment starts with `//`, or stands between `/*` and `*/`";
constexpr std::string_view kQuoteMend = "put names between straight double quotes";

// Spellings of other languages.
constexpr auto kHabits = std::to_array<Habit>({
    {":-", "the premises come first here: write `LEFT => RIGHT`"},
    {":=", "write `let $n = E`"},
    {"->", "write `=>`"},
    {"→", "write `=>`"},
    {"==", "write `=`"},
    {"<>", "write `!=`"},
    {"\\=", "write `!=`"},
    {"=<", "write `<=`"},
    {"&", "write `and`"},
    {"||", "write `or`"},
    {"!", "write `non`"},
    {"\\+", "write `non`"},
    {"**", "write `pow(a, b)`"},
    {"^", "write `pow(a, b)`"},
    {"%", "write `mod` for a remainder; a comment starts with `//`"},
    {"'", kQuoteMend},
    {"“", kQuoteMend},
    {"”", kQuoteMend},
    {"‘", kQuoteMend},
    {"$", "a variable is `$` and a word, such as `$n`"},
    {"[", "a tuple is written `<a, b>`, and a set `{a, b}`"},
});

bool is_wordlike(std::string_view text, Token token) {
  return is_name_word(text, token) || token.is == Symbol::Integer || token.is == Symbol::Decimal ||
         token.is == Symbol::Unknown;
}

std::string shown(const Cursor& found) {
  if (found->is == Symbol::EndOfText) return "the end of the text";
  if (at_command_line(found)) return "a command";
  if (found.spelling().size() > kLongestShown) return "another value";
  return fmt::format("`{}`", found.spelling());
}

std::string_view habit_mend(const Cursor& found) {
  const Token before = found.previous();
  for (const Habit& habit : kHabits) {
    const bool began_before = habit.spelling.size() == 2 && before.end == found->begin &&
                              before.end == before.begin + 1 &&
                              found.text().substr(before.begin).starts_with(habit.spelling);
    if (began_before || found.text().substr(found->begin).starts_with(habit.spelling)) return habit.mend;
  }
  return {};
}

std::string word_mend(const Cursor& found, std::string_view wanted) {
  const std::string_view word = found.spelling();
  const std::string lower = absl::AsciiStrToLower(std::string(word));
  if (found->is == Symbol::Word && next_token(lower, 0).is >= Symbol::Om) {
    return fmt::format("keywords are lower case: write `{}`", lower);
  }
  if (found->is != Symbol::Word && wanted.ends_with("value")) {
    return fmt::format("`{0}` is a keyword; as a name it is written \"{0}\"", word);
  }
  return {};
}

// For what is wrong in the middle of a name, such as `libc.so` or `New York`.
bool splits_name(const Cursor& found, std::string_view wanted) {
  const std::string_view text = found.text();
  if (!is_wordlike(text, found.previous()) || !wanted.starts_with("`,`")) return false;
  if (is_wordlike(text, *found)) return true;
  return found.previous().end == found->begin && found->end < text.size() &&
         (absl::ascii_isalnum(text[found->end]) || text[found->end] == '/');
}

std::string mend(const Cursor& start, const Cursor& found, std::string_view wanted) {
  const Token before = found.previous();
  const bool ends_statement = wanted.find("`;`") != std::string_view::npos;
  if (start->is == Symbol::Hash || (start->is == Symbol::Minus && start.touches(Symbol::Minus))) {
    return std::string(kCommentMend);
  }
  if (splits_name(found, wanted)) return "separate components with `,`, and put a name with other characters in quotes";
  if (const std::string_view habit = habit_mend(found); !habit.empty()) return std::string(habit);
  if (before.in(found.text()) == "not") return "write `non`";
  if (found.at_name_word()) {
    if (std::string hint = word_mend(found, wanted); !hint.empty()) return hint;
  }
  if (found->is >= Symbol::Equal && found->is <= Symbol::GreaterEqual && !wanted.ends_with("value")) {
    return "join two comparisons with `and`";
  }
  if (before.is == Symbol::Greater && is_wordlike(found.text(), *found) && !found.on_new_line()) {
    return "`>` closes a tuple; inside one, put a comparison in parentheses";
  }
  if (ends_statement && found->is == Symbol::Dot && !at_command_line(found)) {
    return "a `.` ends the whole sentence: separate statements with `;`, and close the block first";
  }
  if (ends_statement && found->is == Symbol::Comma) return "join terms with `and`";
  if (ends_statement && found->is == Symbol::Colon) return "a name goes after the keyword: `rule NAME: LEFT => RIGHT.`";
  if (wanted.starts_with("`.`")) return "end a sentence with `.`, and join terms with `and`";
  if (found == start && found->is == Symbol::Dot) return "remove the `.`, or a `;` before it";
  if (found->is == Symbol::Dot || found->is == Symbol::EndOfText) return fmt::format("add {}", wanted);
  return {};
}

std::optional<Report> bad_token(const Cursor& found, Place place) {
  const std::string_view spelling = found.spelling();
  if (found->is == Symbol::OpenComment) {
    place.end = place.begin + 2;
    return Report{.place = place, .message = "this comment is never closed", .hint = "end it with `*/`"};
  }
  if (found->is == Symbol::OpenQuote) {
    return Report{.place = place,
                  .message = "these quotes are not closed on their line",
                  .hint = R"(add `"`; inside a name, write `\n` for a line break and `\"` for a quote)"};
  }
  if (found->is == Symbol::BadNumber) {
    return Report{.place = place,
                  .message = "this is neither a number nor a bare name",
                  .hint = "put a name that starts with a digit in quotes"};
  }
  if (found->is != Symbol::BadCharacter || spelling.size() > 1 || absl::ascii_isprint(spelling[0])) return std::nullopt;
  const auto byte = static_cast<unsigned char>(spelling[0]);
  if (absl::ascii_isascii(byte)) {
    return Report{.place = place,
                  .message = fmt::format("the control character 0x{:02X} cannot stand here", byte),
                  .hint = "remove it; a script is plain text in UTF-8"};
  }
  return Report{.place = place,
                .message = fmt::format("the byte 0x{:02X} is not text in UTF-8", byte),
                .hint = "save the script as UTF-8"};
}

}  // namespace

SyntaxError unexpected(const Cursor& start, const Cursor& found, std::string_view wanted, std::uint32_t source) {
  Place place{source, found->begin, found->end};
  if (auto report = bad_token(found, place)) return {std::move(*report), found};
  // What is missing at the end of a line is shown there.
  const bool missing =
      found->is == Symbol::EndOfText || at_command_line(found) || (found.on_new_line() && wanted.starts_with("`"));
  if (missing && found != start) place.begin = place.end = found.previous().end;
  return {{.place = place,
           .message = fmt::format("expected {}, but found {}", wanted, shown(found)),
           .hint = mend(start, found, wanted)},
          found};
}

}  // namespace associon::query::language
