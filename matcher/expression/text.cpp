#include "matcher/expression/text.hpp"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <re2/re2.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <limits>
#include <memory>
#include <vector>

#include "matcher/expression/arithmetic.hpp"
#include "storage/value/text.hpp"

namespace associon::matcher::expression {
namespace {

constexpr std::uint64_t kAll = std::numeric_limits<std::uint64_t>::max();

struct Character {
  std::int32_t code;  // negative for a stray byte
  std::size_t bytes;
};

Character first_character(std::string_view text) {
  if (const auto byte = static_cast<unsigned char>(text[0]); byte < 0x80) return {byte, 1};
  utf8proc_int32_t code = -1;
  const auto bytes = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                      static_cast<utf8proc_ssize_t>(text.size()), &code);
  return bytes > 0 ? Character{code, static_cast<std::size_t>(bytes)} : Character{-1, 1};
}

std::string_view drop_characters(std::string_view text, std::uint64_t count) {
  for (; count > 0 && !text.empty(); --count) text.remove_prefix(first_character(text).bytes);
  return text;
}

bool is_space(std::int32_t code) {
  if (code < 0x80) return code == ' ' || (code >= '\t' && code <= '\r');
  const auto category = utf8proc_category(code);
  return code == 0x85 || (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_ZP);
}

bool check_sequence(Call& call, std::string_view who) {
  const Kind kind = kind_of(call.operands[0]);
  if (kind != Kind::Tuple && kind != Kind::Name) refuse(call, who, "a tuple or a name", call.operands[0]);
  return call.failure.empty();
}

bool check_names(Call& call, std::string_view who) {
  const auto odd = std::ranges::find_if(call.operands, [](Scalar value) { return kind_of(value) != Kind::Name; });
  if (odd != call.operands.end()) refuse(call, who, "a name", *odd);
  return call.failure.empty();
}

std::string_view text_at(const Call& call, std::size_t i) { return call.dictionary.text(call.operands[i].id); }
Scalar name(Call& call, std::string_view text) { return other(call.dictionary.name(text)); }

Scalar subsequence(Call& call, std::uint64_t skip, std::uint64_t count) {
  if (kind_of(call.operands[0]) == Kind::Name) {
    const std::string_view rest = drop_characters(text_at(call, 0), skip);
    return name(call, rest.substr(0, rest.size() - drop_characters(rest, count).size()));
  }
  Row parts = call.dictionary.parts(call.operands[0].id);
  parts = parts.subspan(std::min<std::uint64_t>(skip, parts.size()));
  return other(call.dictionary.tuple(parts.first(std::min<std::uint64_t>(count, parts.size()))));
}

Scalar element(Call& call, std::uint64_t skip) {
  if (kind_of(call.operands[0]) == Kind::Name) {
    const std::string_view rest = drop_characters(text_at(call, 0), skip);
    return rest.empty() ? Scalar{} : name(call, rest.substr(0, first_character(rest).bytes));
  }
  const Row parts = call.dictionary.parts(call.operands[0].id);
  return skip < parts.size() ? load(call.dictionary, parts[skip]) : Scalar{};
}

Scalar change_case(Call& call, std::string_view who, utf8proc_int32_t (*change)(utf8proc_int32_t)) {
  if (!check_names(call, who)) return {};
  std::string changed;
  for (std::string_view rest = text_at(call, 0); !rest.empty();) {
    const Character next = first_character(rest);
    if (next.code < 0) {
      changed += rest[0];
    } else {
      std::array<utf8proc_uint8_t, 4> bytes{};
      changed.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(change(next.code), bytes.data()));
    }
    rest.remove_prefix(next.bytes);
  }
  return name(call, changed);
}

// memmem takes linear time, which string_view::find does not.
std::size_t search(std::string_view text, std::string_view part) {
  if (part.empty()) return 0;
  const void* found = text.empty() ? nullptr : memmem(text.data(), text.size(), part.data(), part.size());
  return found == nullptr ? std::string_view::npos : static_cast<const char*>(found) - text.data();
}

std::vector<std::string_view> pieces(std::string_view text, std::string_view separator) {
  std::vector<std::string_view> found;
  if (separator.empty()) {
    for (; !text.empty(); text.remove_prefix(found.back().size())) {
      found.push_back(text.substr(0, first_character(text).bytes));
    }
    return found;
  }
  for (std::size_t at = search(text, separator); at != std::string_view::npos; at = search(text, separator)) {
    found.push_back(text.substr(0, at));
    text.remove_prefix(at + separator.size());
  }
  found.push_back(text);
  return found;
}

// Like every condition, these are false for om.
Scalar condition(Call& call, std::string_view who, absl::FunctionRef<bool(std::string_view, std::string_view)> holds) {
  const bool truth =
      std::ranges::none_of(call.operands, is_om) && check_names(call, who) && holds(text_at(call, 0), text_at(call, 1));
  return name(call, truth ? "true" : "false");
}

const RE2& compiled(std::string_view pattern) {
  constexpr std::size_t kMostKept = 64;
  thread_local absl::flat_hash_map<std::string, std::unique_ptr<RE2>> kept;
  const auto found = kept.find(absl::string_view(pattern.data(), pattern.size()));
  if (found != kept.end()) return *found->second;
  if (kept.size() == kMostKept) kept.clear();
  const std::string key(pattern);
  return *(kept[key] = std::make_unique<RE2>(key, RE2::Quiet));
}

}  // namespace

std::size_t count_characters(std::string_view text) {
  std::size_t count = 0;
  for (; !text.empty(); ++count) text.remove_prefix(first_character(text).bytes);
  return count;
}

Scalar component(Call& call) {
  if (is_om(call.operands[1])) return {};
  const auto index = whole(call.operands[1]);
  if (!index) return refuse(call, "an index", "an integer", call.operands[1]);
  return *index < 1 ? Scalar{} : element(call, *index - 1);
}

Scalar slice(Call& call) {
  if (!check_sequence(call, "a slice")) return {};
  const auto from = whole(call.operands[1]);
  if (!from || *from < 1) return refuse(call, "a slice", "a start of 1 or more", call.operands[1]);
  if (call.operands.size() == 2) return subsequence(call, *from - 1, kAll);
  const auto count = whole(call.operands[2]);
  if (!count || *count < 0) return refuse(call, "a slice", "a length of 0 or more", call.operands[2]);
  return subsequence(call, *from - 1, *count);
}

Scalar head(Call& call) { return check_sequence(call, "hd") ? element(call, 0) : Scalar{}; }
Scalar tail(Call& call) { return check_sequence(call, "tl") ? subsequence(call, 1, kAll) : Scalar{}; }

Scalar lower(Call& call) { return change_case(call, "lower", utf8proc_tolower); }
Scalar upper(Call& call) { return change_case(call, "upper", utf8proc_toupper); }

Scalar trim(Call& call) {
  if (!check_names(call, "trim")) return {};
  const std::string_view text = text_at(call, 0);
  std::size_t begin = 0;
  std::size_t end = 0;
  for (std::size_t at = 0; at < text.size();) {
    const Character next = first_character(text.substr(at));
    if (!is_space(next.code)) {
      if (end == 0) begin = at;
      end = at + next.bytes;
    }
    at += next.bytes;
  }
  return name(call, text.substr(begin, end - begin));
}

Scalar split(Call& call) {
  if (!check_names(call, "split")) return {};
  std::vector<Id> names;
  for (const std::string_view piece : pieces(text_at(call, 0), text_at(call, 1))) {
    names.push_back(call.dictionary.name(piece));
  }
  return other(call.dictionary.tuple(names));
}

Scalar replace(Call& call) {
  if (!check_names(call, "replace")) return {};
  if (text_at(call, 1).empty()) return call.operands[0];
  return name(call, fmt::to_string(fmt::join(pieces(text_at(call, 0), text_at(call, 1)), text_at(call, 2))));
}

Scalar contains(Call& call) {
  return condition(call, "contains", [](auto text, auto part) { return search(text, part) != std::string_view::npos; });
}

Scalar starts_with(Call& call) {
  return condition(call, "starts_with", [](auto text, auto part) { return text.starts_with(part); });
}

Scalar ends_with(Call& call) {
  return condition(call, "ends_with", [](auto text, auto part) { return text.ends_with(part); });
}

Scalar matches(Call& call) {
  return condition(call, "matches", [&](std::string_view text, std::string_view pattern) {
    const RE2& regex = compiled(pattern);
    if (regex.ok()) return RE2::FullMatch(re2::StringPiece(text.data(), text.size()), regex);
    fail(call,
         fmt::format("{} is not a regular expression: {}", brief(call.dictionary, call.operands[1]), regex.error()));
    return false;
  });
}

Scalar to_text(Call& call) {
  const Scalar value = call.operands[0];
  if (is_om(value)) return refuse(call, "text", "a value", value);
  if (kind_of(value) == Kind::Name) return value;
  return name(call, storage::value_text(call.dictionary, store(call.dictionary, value)));
}

Scalar to_number(Call& call) {
  if (is_number(call.operands[0])) return call.operands[0];
  if (!check_names(call, "number")) return {};
  static const RE2 kNumber(R"([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)");
  std::string_view text = text_at(call, 0);
  if (!RE2::FullMatch(re2::StringPiece(text.data(), text.size()), kNumber)) return {};
  if (text.starts_with('+')) text.remove_prefix(1);
  const auto read = [&](auto& number) { return std::from_chars(text.begin(), text.end(), number).ec == std::errc{}; };
  if (text.find_first_of(".eE") == std::string_view::npos) {
    if (std::int64_t n = 0; read(n)) return Scalar::of_integer(n);
    return fail(call,
                fmt::format("overflow: {} does not fit a 64-bit integer", brief(call.dictionary, call.operands[0])));
  }
  if (double x = 0; read(x)) return Scalar::of_real(x);
  return fail(call, fmt::format("overflow: {} does not fit a double", brief(call.dictionary, call.operands[0])));
}

}  // namespace associon::matcher::expression
