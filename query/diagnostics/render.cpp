#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <associon/associon.hpp>

namespace associon {
namespace {

struct Shown {
  std::string text;
  std::size_t width = 0;  // in terminal cells
};

// Users' text must not drive the terminal. A tab becomes a space, so that carets stay under their place.
Shown shown(std::string_view text, bool keep_lines = false) {
  Shown result;
  while (!text.empty()) {
    utf8proc_int32_t code = 0;
    const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                         static_cast<utf8proc_ssize_t>(text.size()), &code);
    const std::string_view bytes = text.substr(0, length > 0 ? length : 1);
    text.remove_prefix(bytes.size());
    if (code == '\t') {
      result.text += ' ';
      ++result.width;
    } else if (length > 0 && (utf8proc_category(code) != UTF8PROC_CATEGORY_CC || (code == '\n' && keep_lines))) {
      result.text += bytes;
      result.width += utf8proc_charwidth(code);
    } else {
      for (const char byte : bytes) result.text += fmt::format("\\x{:02x}", static_cast<unsigned char>(byte));
      result.width += 4 * bytes.size();
    }
  }
  return result;
}

struct Style {
  std::string_view word;
  std::string_view colour;
};
constexpr std::array<Style, 3> kLevels{{{"notice:", "1;36"}, {"warning:", "1;33"}, {"error:", "1;31"}}};

std::string painted(std::string_view text, std::string_view code, bool colour) {
  return colour ? fmt::format("\x1b[{}m{}\x1b[0m", code, text) : std::string(text);
}

std::string place_of(const Diagnostic& diagnostic) {
  std::string place = shown(diagnostic.file).text;
  if (diagnostic.line != 0) place += fmt::format(":{}", diagnostic.line);
  if (diagnostic.column != 0) place += fmt::format(":{}", diagnostic.column);
  return place + ':';
}

}  // namespace

std::string Diagnostic::text(bool colour) const {
  const Style& style = kLevels.at(static_cast<std::size_t>(level));
  std::string out = file.empty() ? "" : painted(place_of(*this), "1", colour) + ' ';
  out += fmt::format("{} {}\n", painted(style.word, style.colour, colour), shown(message, true).text);
  if (!excerpt.empty()) {
    const std::string_view whole = excerpt;
    const std::string_view before = whole.substr(0, mark_begin);
    const std::size_t marked = shown(whole.substr(before.size(), mark_end - mark_begin)).width;
    out += fmt::format("  {}\n  {}{}\n", shown(whole).text, std::string(shown(before).width, ' '),
                       painted(std::string(std::max<std::size_t>(marked, 1), '^'), style.colour, colour));
  }
  if (!hint.empty()) out += fmt::format("  {} {}\n", painted("hint:", "1;32", colour), shown(hint, true).text);
  return out;
}

std::string Status::text(bool colour) const {
  std::string out;
  for (const Diagnostic& error : errors) out += error.text(colour);
  return out;
}

}  // namespace associon
