#pragma once

#include <iconv.h>

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace associon::storage {

inline constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

bool is_ascii(std::string_view bytes);
bool is_utf8(std::string_view bytes);
// The offset of the first byte that is no part of a UTF-8 character, or the size.
std::size_t utf8_prefix(std::string_view bytes);
// Whether more of the bytes beyond ASCII belong to UTF-8 characters than not.
bool mostly_utf8(std::string_view bytes);
bool names_utf8(std::string_view encoding);
// A JSON string. JSON has no bytes, so each one that is no part of a UTF-8 character is written as its Latin-1 letter.
void append_json_string(std::string& out, std::string_view bytes);
// Writes each such byte as `escape` and two hexadecimal digits.
void append_escaping_bytes(std::string& out, std::string_view bytes, std::string_view escape);

// The wide encoding that the first bytes of a file show by a byte-order mark or by their zeros; empty if none.
std::string wide_encoding_of(std::string_view head);

// Converts text from one encoding to another. Throws Error if either is unknown.
class Converter {
 public:
  Converter(const std::string& from, const std::string& to);
  Converter(const Converter&) = delete;
  ~Converter();

  // Appends to `out` what it takes from the front of `in`. False if it stopped at something that cannot be converted;
  // otherwise all that remains is an incomplete character.
  bool convert(std::string_view& in, std::string& out);
  // At the end of the text: appends a character that waited for an accent, or the return to the first shift state.
  void finish(std::string& out);

 private:
  iconv_t handle_;
};

// From an encoding to UTF-8.
class Decoder {
 public:
  explicit Decoder(const std::string& encoding);

  // As in Converter.
  bool convert(std::string_view& in, std::string& out);
  void finish(std::string& out) { converter_.finish(out); }

 private:
  Converter converter_;
  // glibc writes \ and ~ as their ASCII bytes in Shift JIS, but reads those as other signs.
  std::vector<std::pair<std::string, std::string>> misread_;
};

// From UTF-8 to an encoding. Throws Error for text that a Decoder would not give back.
class Encoder {
 public:
  explicit Encoder(const std::string& encoding);

  // `text` is whole characters.
  std::string encode(std::string_view text, bool last);

 private:
  [[noreturn]] void refuse(std::string_view text) const;

  std::string encoding_;
  Converter converter_;
  std::optional<Decoder> back_;  // none if the name asks for a loss, as ascii//TRANSLIT does
  std::string unconfirmed_;      // the end of the text, which has yet to come back
};

}  // namespace associon::storage
