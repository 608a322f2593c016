#include "storage/files/json_rows.hpp"

namespace associon::storage {
namespace {

JsonGap gap_in_array(std::string_view text, std::size_t at) {
  using Then = JsonGap::Then;
  const auto row_at = [&](bool new_page) -> JsonGap {
    if (at == text.size()) return {Then::Open, at};
    return {text[at] == ',' || text[at] == ']' ? Then::Comma : Then::Row, at, new_page};
  };
  if (at == text.size()) return {Then::Open, at};
  if (text[at] == ',') {
    at = skip_json_space(text, at + 1);
    return row_at(false);
  }
  if (text[at] != ']') return {Then::Comma, at};
  while (at < text.size() && text[at] == ']') {
    at = skip_json_space(text, at + 1);
    if (at == text.size()) return {Then::End, at};
    if (text[at] != '[') return {Then::Text, at};
    at = skip_json_space(text, at + 1);
  }
  return row_at(true);
}

}  // namespace

std::size_t skip_json_space(std::string_view text, std::size_t at) {
  while (at < text.size() && (text[at] == ' ' || text[at] == '\n' || text[at] == '\r' || text[at] == '\t')) ++at;
  return at;
}

std::size_t json_value_end(std::string_view text, std::size_t at) {
  if (text[at] != '[' && text[at] != '{' && text[at] != '"') return text.find_first_of(" ,\n\r\t]}", at + 1);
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

JsonGap json_gap(std::string_view text, std::size_t at, bool wrapped) {
  at = skip_json_space(text, at);
  if (wrapped) return gap_in_array(text, at);
  while (at < text.size() && text[at] == ',') at = skip_json_space(text, at + 1);
  return {at == text.size() ? JsonGap::Then::End : JsonGap::Then::Row, at};
}

std::size_t whole_json_rows(std::string_view text, bool wrapped) {
  for (std::size_t whole = 0;;) {
    const JsonGap gap = json_gap(text, whole, wrapped);
    if (gap.at == text.size()) return whole;
    if (gap.then != JsonGap::Then::Row) {
      std::size_t end = gap.at + 1;
      while (end < text.size() && (text[end] & 0xC0) == 0x80) ++end;  // a whole character
      return end;
    }
    const std::size_t end = json_value_end(text, gap.at);
    if (end == std::string_view::npos) return whole;
    whole = end;
  }
}

}  // namespace associon::storage
