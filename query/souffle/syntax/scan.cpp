#include "query/souffle/syntax/scan.hpp"

#include <algorithm>

namespace associon::query::souffle {

constexpr std::size_t kUnclosed = std::string_view::npos;

std::size_t after_comment(std::string_view text, std::size_t at) {
  const std::string_view rest = text.substr(at);
  if (rest.starts_with("//")) return std::min(text.find('\n', at), text.size());
  if (!rest.starts_with("/*")) return at;
  const std::size_t end = text.find("*/", at + 2);
  return end == kUnclosed ? kUnclosed : end + 2;
}

std::size_t after_string(std::string_view text, std::size_t at) {
  if (!text.substr(at).starts_with('"')) return at;
  for (++at; at < text.size(); at += text[at] == '\\' ? 2 : 1) {
    if (text[at] == '"') return at + 1;
  }
  return kUnclosed;
}

std::size_t after_brackets(std::string_view text, std::size_t at, bool& comma) {
  std::size_t depth = 0;
  while (at < text.size()) {
    const char letter = text[at];
    if (letter == '(' || letter == '[' || letter == '{') ++depth;
    if (depth == 0) return at;
    if ((letter == ')' || letter == ']' || letter == '}') && --depth == 0) return at + 1;
    comma = comma || (letter == ',' && depth == 1);
    at = std::max({at + 1, after_comment(text, at), after_string(text, at)});
  }
  return depth == 0 ? at : kUnclosed;
}

std::size_t after_piece(std::string_view text, std::size_t at) {
  if (text[at] != '/' && text[at] != '"') return at + 1;
  return std::min(text.size(), std::max({at + 1, after_comment(text, at), after_string(text, at)}));
}

}  // namespace associon::query::souffle
