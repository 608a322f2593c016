#include "storage/files/json_rows.hpp"

namespace associon::storage {
namespace {

bool is_gap(char c) { return c == ' ' || c == ',' || c == '\n' || c == '\r' || c == '\t'; }

}  // namespace

std::size_t next_json_row(std::string_view text, std::size_t at) {
  while (at < text.size() && is_gap(text[at])) ++at;
  return at;
}

std::size_t json_value_end(std::string_view text, std::size_t at) {
  if (text[at] != '[' && text[at] != '{' && text[at] != '"') return text.find_first_of(" ,\n\r\t]", at + 1);
  for (std::size_t depth = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"') {
      // A string cannot span lines, so an unclosed one spoils only its own row.
      for (++at; at < text.size() && text[at] != '"'; at += text[at] == '\\' ? 2 : 1) {
        if (text[at] == '\n') return at;
      }
      if (at < text.size() && depth == 0) return at + 1;
    } else if (c == '[' || c == '{') {
      ++depth;
    } else if ((c == ']' || c == '}') && --depth == 0) {
      return at + 1;
    }
  }
  return std::string_view::npos;
}

std::size_t whole_json_rows(std::string_view text) {
  for (std::size_t whole = 0;;) {
    const std::size_t begin = next_json_row(text, whole);
    const std::size_t end =
        begin == text.size() || text[begin] == ']' ? std::string_view::npos : json_value_end(text, begin);
    if (end == std::string_view::npos) return whole;
    whole = end;
  }
}

}  // namespace associon::storage
