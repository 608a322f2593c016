#include "query/souffle/functors/patterns.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>
#include <re2/re2.h>

#include <map>
#include <optional>
#include <regex>

namespace associon::query::souffle {
namespace {

constexpr std::size_t kMaxKept = 1024;

bool starts_with_count(std::string_view text) {
  static const RE2 kCount(R"(\{\d+(,\d*)?\})", RE2::Latin1);
  re2::StringPiece rest(text.data(), text.size());
  return RE2::Consume(&rest, kCount);
}

bool starts_with_group(std::string_view text) {
  return !text.starts_with("(?") || text.starts_with("(?:") || text.starts_with("(?=") || text.starts_with("(?!");
}

// A letter that has no meaning after a backslash stands for itself, whereas RE2 has uses for some, such as `\A`.
std::string translate_escape(char letter, bool in_class) {
  constexpr std::string_view kMeaningful = "bBcdDfnrtuvwWx";
  if (letter == 's') return in_class ? "[:space:]" : "[[:space:]]";  // RE2's own leaves out the vertical tab
  if (letter == 'S') return in_class ? "[:^space:]" : "[[:^space:]]";
  if (letter == 'b' && in_class) return "\\x08";
  if (absl::ascii_isalpha(letter) && kMeaningful.find(letter) == std::string_view::npos) return {letter};
  return {'\\', letter};
}

// `[:class:]`, `[.element.]` or `[=letter=]` within brackets, as the C locale has them. Nothing if there is no such.
std::optional<std::string> translate_item(char kind, std::string_view name) {
  if (kind == ':') {
    const std::string lower = absl::AsciiStrToLower(std::string(name));
    if (lower == "ascii" || lower == "word" || lower.starts_with('^')) return std::nullopt;
    return fmt::format("[:{}:]", lower == "w" ? "word" : lower == "d" ? "digit" : lower == "s" ? "space" : lower);
  }
  const std::string element = std::regex_traits<char>().lookup_collatename(name.begin(), name.end());
  if (element.empty()) return std::nullopt;
  if (kind == '=' && absl::ascii_isalpha(element[0])) {
    return std::string{absl::ascii_tolower(element[0]), absl::ascii_toupper(element[0])};
  }
  return fmt::format("\\x{:02x}", static_cast<unsigned char>(element[0]));
}

// In RE2's syntax; nothing for what only RE2 would accept.
std::optional<std::string> translate(std::string_view text) {
  std::string result;
  bool in_class = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::string_view rest = text.substr(at);
    const char letter = rest[0];
    if (letter == '\\' && rest.size() > 1) {
      result += translate_escape(text[++at], in_class);
    } else if (in_class && (rest.starts_with("[:") || rest.starts_with("[.") || rest.starts_with("[="))) {
      const std::size_t end = rest.find(std::string{rest[1], ']'}, 2);
      const auto item = end != std::string_view::npos ? translate_item(rest[1], rest.substr(2, end - 2)) : std::nullopt;
      if (!item) return std::nullopt;
      result += *item;
      at += end + 1;
    } else if (in_class) {
      result += letter;
      in_class = letter != ']';
    } else if (rest.starts_with("[]") || rest.starts_with("[^]")) {
      result += rest[1] == '^' ? "[\\x00-\\xff]" : "[^\\x00-\\xff]";
      at += rest.find(']');
    } else if ((letter == '{' && !starts_with_count(rest)) || !starts_with_group(rest)) {
      return std::nullopt;
    } else if (letter == '{') {
      // RE2 takes a count with a leading zero for plain text.
      static const RE2 kLeadingZeros(R"(\b0+(\d))", RE2::Latin1);
      std::string count(rest.substr(0, rest.find('}') + 1));
      at += count.size() - 1;
      RE2::GlobalReplace(&count, kLeadingZeros, "\\1");
      result += count;
    } else {
      result += letter == '.' ? "[^\\n\\r]" : rest.substr(0, 1);
      in_class = letter == '[';
    }
  }
  return result;
}

bool is_malformed(RE2::ErrorCode code) {
  return code == RE2::ErrorBadCharClass || code == RE2::ErrorBadCharRange || code == RE2::ErrorMissingBracket ||
         code == RE2::ErrorMissingParen || code == RE2::ErrorUnexpectedParen || code == RE2::ErrorTrailingBackslash ||
         code == RE2::ErrorRepeatArgument;
}

Pattern compile(std::string_view text) {
  const std::optional<std::string> translated = translate(text);
  RE2::Options options(RE2::Latin1);
  options.set_log_errors(false);
  auto expression = std::make_shared<const RE2>(translated.value_or(""), options);
  if (!translated || is_malformed(expression->error_code())) {
    return {Pattern::Is::Malformed, "this regular expression is malformed, so neither `match` nor `!match` holds"};
  }
  if (expression->ok()) return {Pattern::Is::Usable, {}, std::move(expression)};
  return {Pattern::Is::Unsupported,
          fmt::format("`{}` in a regular expression is not supported", expression->error_arg())};
}

}  // namespace

bool Pattern::matches(std::string_view text) const { return RE2::FullMatch({text.data(), text.size()}, *expression); }

const Pattern& compile_pattern(std::string_view text) {
  thread_local std::map<std::string, Pattern, std::less<>> kept;
  if (const auto found = kept.find(text); found != kept.end()) return found->second;
  if (kept.size() == kMaxKept) kept.clear();
  return kept.emplace(text, compile(text)).first->second;
}

}  // namespace associon::query::souffle
