#include "query/language/scan/quoted.hpp"

#include <utf8proc.h>

#include <array>
#include <charconv>

namespace associon::query::language {
namespace {

constexpr std::size_t kUnitLength = 6;  // \uXXXX

std::optional<std::uint16_t> utf16_unit(std::string_view text) {
  if (text.size() < kUnitLength || !text.starts_with("\\u")) return std::nullopt;
  std::uint16_t unit = 0;
  const char* end = text.data() + kUnitLength;
  return std::from_chars(text.data() + 2, end, unit, 16).ptr == end ? std::optional(unit) : std::nullopt;
}

// These return the number of bytes that they read, or 0.
std::size_t append_code_point(std::string_view text, std::string& out) {
  const auto first = utf16_unit(text);
  if (!first) return 0;
  const auto second = utf16_unit(text.substr(kUnitLength));
  const bool pair = (*first & 0xFC00) == 0xD800 && second && (*second & 0xFC00) == 0xDC00;
  const utf8proc_int32_t code = pair ? 0x10000 + ((*first & 0x3FF) << 10) + (*second & 0x3FF) : *first;
  if (!utf8proc_codepoint_valid(code)) return 0;
  std::array<utf8proc_uint8_t, 4> bytes{};
  out.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(code, bytes.data()));
  return pair ? 2 * kUnitLength : kUnitLength;
}

std::size_t append_escape(std::string_view text, std::string& out) {
  constexpr std::string_view kLetters = "\"\\/bfnrt";
  constexpr std::string_view kMeanings = "\"\\/\b\f\n\r\t";
  const std::size_t known = kLetters.find(text[1]);
  if (known == std::string_view::npos) return append_code_point(text, out);
  out += kMeanings[known];
  return 2;
}

std::size_t append_character(std::string_view text, std::string& out) {
  utf8proc_int32_t code = 0;
  const utf8proc_ssize_t length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                                   static_cast<utf8proc_ssize_t>(text.size()), &code);
  if (length <= 0) return 0;
  out.append(text.substr(0, length));
  return length;
}

}  // namespace

std::optional<std::size_t> unquote(std::string_view token, std::string& out) {
  for (std::size_t at = 1; at + 1 < token.size();) {
    const std::string_view rest = token.substr(at);
    const std::size_t read = rest.front() == '\\' ? append_escape(rest, out) : append_character(rest, out);
    if (read == 0) return at;
    at += read;
  }
  return std::nullopt;
}

}  // namespace associon::query::language
