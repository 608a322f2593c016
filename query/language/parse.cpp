#include "query/language/parse.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <limits>
#include <utility>

#include "query/diagnostics/limits.hpp"
#include "query/language/grammar/mistakes.hpp"
#include "query/language/grammar/resolve.hpp"
#include "query/language/grammar/statement.hpp"
#include "query/language/scan/command.hpp"

namespace associon::query::language {
namespace {

constexpr std::size_t kMaxErrors = 1000;
// Places are 32-bit offsets, and scanning looks a few bytes ahead.
constexpr std::size_t kMaxText = std::numeric_limits<std::uint32_t>::max() - 16;

void append(Facts& run, const Facts& more) {
  run.packed += more.packed;
  run.place.end = more.place.end;
}

std::string_view without_comment(std::string_view line) {
  bool quoted = false;
  for (std::size_t at = 0; at < line.size(); ++at) {
    if (line[at] == '"') quoted = !quoted;
    if (quoted && line[at] == '\\') ++at;
    if (!quoted && absl::ascii_isblank(line[at]) && line.substr(at + 1).starts_with("//")) return line.substr(0, at);
  }
  return line;
}

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && absl::ascii_isspace(text.front())) text.remove_prefix(1);
  while (!text.empty() && absl::ascii_isspace(text.back())) text.remove_suffix(1);
  return text;
}

// The end of the term or statement of a command. A script may show that the next line goes on with it.
std::uint32_t end_of_tail(Cursor cursor, CommandHead::Takes takes) {
  CommandTail tail(takes);
  while (tail.take(cursor->is)) {
    const Symbol next = (++cursor)->is;
    const bool goes_on = next == Symbol::And || next == Symbol::Or || next == Symbol::Arrow || next == Symbol::Dot;
    if (next == Symbol::EndOfText || at_command_line(cursor) || (!goes_on && tail.whole() && cursor.on_new_line())) {
      return cursor.previous().end;
    }
  }
  const bool dot_follows = cursor->is == Symbol::RightParenthesis && cursor.touches(Symbol::Dot);
  return cursor->end + dot_follows;
}

// After an error, a dot in the middle of a word or before a closing bracket is taken for part of the mistake.
bool is_stray_dot(const Cursor& dot) {
  const Symbol next = dot.next().is;
  return at_dot_and_letter(dot) || dot.touches(Symbol::Integer) || next == Symbol::RightParenthesis ||
         next == Symbol::RightBrace || next == Symbol::End || next == Symbol::Else;
}

class ScriptReader {
 public:
  ScriptReader(std::string_view text, std::uint32_t source, Reports& reports, const storage::Guard& guard)
      : text_(text), source_(source), reports_(reports), guard_(guard), cursor_(text, start_of_script(text)) {}

  Script read() && {
    while (cursor_->is != Symbol::EndOfText) {
      if (errors_ == kMaxErrors) {
        reports_.push_back({.place = place(cursor_->begin, cursor_->end),
                            .message = fmt::format("the text from here on was not read, after {} errors", errors_)});
        break;
      }
      heed_guard();
      if (at_dot_and_letter(cursor_)) {
        read_command();
      } else {
        read_sentence();
      }
    }
    return std::move(script_);
  }

 private:
  Place place(std::uint32_t begin, std::uint32_t end) const { return {source_, begin, end}; }

  void heed_guard() const { check_guard(guard_, place(cursor_->begin, cursor_->end)); }

  void report(SyntaxError& error) {
    reports_.push_back(std::move(error.report));
    ++errors_;
  }

  void read_sentence() {
    const std::uint32_t begin = cursor_->begin;
    Block statements;
    try {
      for (;;) {
        const Cursor start = cursor_;
        const std::size_t facts = read_facts();
        if (facts == 1 && statements.empty() && take_dot()) return add_fact_sentence();
        if (facts > 0) {
          add_facts(statements);
        } else {
          statements.push_back(resolve(read_statement(cursor_, source_, packer_, guard_), text_));
        }
        if (take_dot()) break;
        if (!cursor_.take(Symbol::Semicolon)) throw unexpected(start, cursor_, "`.` or `;`", source_);
      }
      script_.items.emplace_back(Sentence{std::move(statements), place(begin, cursor_.previous().end)});
    } catch (SyntaxError& error) {
      cursor_ = error.at;
      skip_sentence();
      report(error);
    }
  }

  bool take_dot() { return !at_command_line(cursor_) && cursor_.take(Symbol::Dot); }

  // Reads a statement that is plain facts joined by `and` into facts_, and counts them.
  std::size_t read_facts() {
    const Cursor start = cursor_;
    facts_.packed.clear();
    for (std::size_t count = 1; packer_.fact(cursor_, facts_.packed); ++count) {
      heed_guard();
      facts_.place = place(start->begin, cursor_.previous().end);
      if (cursor_->is == Symbol::Dot || cursor_->is == Symbol::Semicolon) return count;
      if (!cursor_.take(Symbol::And)) break;
    }
    cursor_ = start;
    return 0;
  }

  void add_fact_sentence() {
    Facts* run = script_.items.empty() ? nullptr : std::get_if<Facts>(&script_.items.back());
    if (run != nullptr) return append(*run, facts_);
    script_.items.emplace_back(facts_);
  }

  void add_facts(Block& statements) {
    Facts* run = statements.empty() ? nullptr : std::get_if<Facts>(&statements.back().is);
    if (run == nullptr) return statements.push_back({facts_, facts_.place});
    append(*run, facts_);
    statements.back().place = run->place;
  }

  void skip_sentence() {
    while (cursor_->is != Symbol::EndOfText && !at_command_line(cursor_)) {
      const bool ends = cursor_->is == Symbol::OpenQuote || (cursor_->is == Symbol::Dot && !is_stray_dot(cursor_));
      ++cursor_;
      if (ends) return;
    }
  }

  void read_command() {
    const CommandHead head = read_command_head(cursor_);
    const bool has_tail = head.takes != CommandHead::Takes::Words;
    const std::uint32_t rest = has_tail ? end_of_tail(Cursor(text_, head.end), head.takes) : head.end;
    const std::uint32_t end = end_of_line(text_, rest);
    const std::string_view arguments = trimmed(without_comment(text_.substr(rest, end - rest)));
    const auto from = static_cast<std::uint32_t>(arguments.empty() ? rest : arguments.data() - text_.data());
    const auto to = static_cast<std::uint32_t>(from + arguments.size());
    Command command{std::string(head.name), std::string(arguments), place(cursor_->begin, to), place(from, to)};
    cursor_ = Cursor(text_, end);
    try {
      if (has_tail) command.statement = read_tail(Cursor(text_.substr(0, rest), head.end), head);
      script_.items.emplace_back(std::move(command));
    } catch (SyntaxError& error) {
      report(error);
    }
  }

  Statement read_tail(const Cursor& start, const CommandHead& head) {
    Cursor cursor = start;
    Node node = read_statement(cursor, source_, packer_, guard_);
    if (!cursor.take(Symbol::Dot) && cursor->is != Symbol::EndOfText) {
      throw unexpected(start, cursor, "the end of the command", source_);
    }
    const bool term = head.takes == CommandHead::Takes::Term;
    if (term) node.is = Is::Ask;
    const Is is = node.is;
    Statement statement = resolve(std::move(node), text_);
    const bool fits = term ? std::get<Ask>(statement.is).left.is == Is::Term
                           : is == Is::Implication || is == Is::Closure || is == Is::Ask || is >= Is::Rule;
    if (fits) return statement;
    throw SyntaxError{{.place = statement.place,
                       .message = fmt::format("`.{}` takes {}", head.name,
                                              term ? "one term" : "LEFT => RIGHT, a closure, a query or a rule")},
                      start};
  }

  std::string_view text_;
  std::uint32_t source_;
  Reports& reports_;
  const storage::Guard& guard_;
  Cursor cursor_;
  Packer packer_;
  Facts facts_;
  Script script_;
  std::size_t errors_ = 0;
};

}  // namespace

Script parse(std::string_view text, std::uint32_t source, Reports& reports, const storage::Guard& guard) {
  if (text.size() > kMaxText) {
    reports.push_back(
        {.place = {source}, .message = "a script must be under 4 GiB", .hint = "use .load for its facts"});
    return {};
  }
  if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF")) {
    reports.push_back({.place = {source}, .message = "this script is in UTF-16", .hint = "save it as UTF-8"});
    return {};
  }
  return ScriptReader(text, source, reports, guard).read();
}

std::optional<storage::Id> parse_value(std::string_view text, storage::Dictionary& dictionary) {
  if (text.size() > kMaxText) return std::nullopt;
  Cursor cursor(text, 0);
  std::string packed;
  // Spaces and comments around it belong to a name, as in `a//b`.
  if (cursor->begin != 0 || !Packer().value(cursor, packed) || cursor.previous().end != text.size())
    return std::nullopt;
  return unpack_value(packed, dictionary);
}

}  // namespace associon::query::language
