#pragma once

#include <iconv.h>

#include <cstddef>
#include <string>
#include <string_view>

namespace associon::storage {

inline constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

bool is_ascii(std::string_view bytes);
bool is_utf8(std::string_view bytes);
// The offset of the first byte that is no part of a UTF-8 character, or the size.
std::size_t utf8_prefix(std::string_view bytes);
// Whether more of the bytes beyond ASCII belong to UTF-8 characters than not.
bool mostly_utf8(std::string_view bytes);
bool names_utf8(std::string_view encoding);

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

 private:
  iconv_t handle_;
};

}  // namespace associon::storage
