#include "storage/value/text.hpp"

#include <absl/container/inlined_vector.h>
#include <absl/strings/ascii.h>
#include <fmt/compile.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>

#include "storage/value/text_limit.hpp"

namespace associon::storage {
namespace {

constexpr auto kKeywords = std::to_array<std::string_view>(
    {"and",   "closure", "div", "do",  "else", "end", "exists", "forall", "greatest", "if",      "in",
     "least", "let",     "mod", "non", "om",   "or",  "print",  "rule",   "then",     "trigger", "while"});

bool is_word(std::string_view text) {
  if (text.empty() || absl::ascii_isdigit(text.front())) return false;
  for (bool first = true; !text.empty(); first = false) {
    utf8proc_ssize_t length = 1;
    if (!absl::ascii_isalnum(text.front()) && text.front() != '_') {
      utf8proc_int32_t code = 0;
      length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                static_cast<utf8proc_ssize_t>(text.size()), &code);
      if (length < 0) return false;
      const utf8proc_category_t category = utf8proc_category(code);
      // The categories run through letters, then marks, then digits.
      if (category < UTF8PROC_CATEGORY_LU || category > (first ? UTF8PROC_CATEGORY_LO : UTF8PROC_CATEGORY_ND))
        return false;
    }
    text.remove_prefix(length);
  }
  return true;
}

bool looks_like_unknown(std::string_view word) {
  return (word.front() == 'x' || word.front() == 'y') && std::all_of(word.begin() + 1, word.end(), absl::ascii_isdigit);
}

// A keyword is a name where it is a whole component of a term.
void append_name(std::string& out, std::string_view text, bool whole_component) {
  const bool reserved = whole_component ? text == "om" : std::ranges::find(kKeywords, text) != kKeywords.end();
  if (!reserved && is_word(text) && !looks_like_unknown(text)) {
    out += text;
  } else {
    append_quoted(out, text);
  }
}

void append_component(std::string& out, const Dictionary& dictionary, Id value) {
  if (kind_of(value) == Kind::Name) return append_name(out, dictionary.text(value), true);
  append_value(out, dictionary, value);
}

// The rest of a term after its first name.
void append_components(std::string& out, const Dictionary& dictionary, Row components) {
  for (const Id component : components) {
    out += ", ";
    append_component(out, dictionary, component);
  }
  out += ')';
}

}  // namespace

double as_double(Number number) {
  return std::visit([](auto value) { return static_cast<double>(value); }, number);
}

void append_number(std::string& out, Number number) {
  std::array<char, 32> digits{};
  const auto format = [&](auto value) { return fmt::format_to(digits.data(), FMT_COMPILE("{}"), value); };
  out.append(digits.data(), std::visit(format, number) - digits.data());
}

void append_quoted(std::string& out, std::string_view text) {
  constexpr std::string_view kEscaped = "\"\\\n\r\t\b\f";
  constexpr std::string_view kLetters = "\"\\nrtbf";
  const auto is_special = [](unsigned char c) { return c < ' ' || c == '"' || c == '\\' || c == 0x7F; };
  out += '"';
  for (;;) {
    const std::size_t plain = std::ranges::find_if(text, is_special) - text.begin();
    out += text.substr(0, plain);
    if (plain == text.size()) break;
    if (const std::size_t known = kEscaped.find(text[plain]); known != std::string_view::npos) {
      out += {'\\', kLetters[known]};
    } else {
      out += fmt::format("\\u{:04x}", static_cast<int>(text[plain]));
    }
    text.remove_prefix(plain + 1);
  }
  out += '"';
}

void append_value(std::string& out, const Dictionary& dictionary, Id value) {
  struct Open {
    Row parts;
    std::size_t next;
    char closer;
  };
  absl::InlinedVector<Open, 8> open;
  for (TextLimit limit(out, dictionary, value);; limit.check()) {
    switch (kind_of(value)) {
      case Kind::Number:
        append_number(out, dictionary.number_of(value));
        break;
      case Kind::Name:
        append_name(out, dictionary.text(value), false);
        break;
      case Kind::Om:
        out += "om";
        break;
      case Kind::Tuple:
        out += '<';
        open.push_back({dictionary.parts(value), 0, '>'});
        break;
      case Kind::Set:
        out += '{';
        open.push_back({dictionary.parts(value), 0, '}'});
        break;
    }
    for (; !open.empty() && open.back().next == open.back().parts.size(); open.pop_back()) out += open.back().closer;
    if (open.empty()) return;
    if (open.back().next > 0) out += ", ";
    value = open.back().parts[open.back().next++];
  }
}

std::string value_text(const Dictionary& dictionary, Id value) {
  std::string text;
  append_value(text, dictionary, value);
  return text;
}

void append_associon(std::string& out, const Dictionary& dictionary, std::string_view name, Row components) {
  out += '(';
  append_name(out, name, true);
  append_components(out, dictionary, components);
}

std::string associon_text(const Dictionary& dictionary, Id name, Row components) {
  std::string text = "(";
  append_component(text, dictionary, name);
  append_components(text, dictionary, components);
  return text;
}

}  // namespace associon::storage
