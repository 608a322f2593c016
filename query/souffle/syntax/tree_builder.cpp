#include "query/souffle/syntax/tree_builder.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <span>

#include "query/diagnostics/limits.hpp"
#include "query/souffle/syntax/scan.hpp"

namespace associon::query::souffle {
namespace {

constexpr std::size_t kNone = std::string_view::npos;

struct Precedence {
  std::string_view infix;
  int level;
};
constexpr int kPrefixLevel = 10;
constexpr int kPowerLevel = 11;
constexpr auto kPrecedences = std::to_array<Precedence>({{"lor", 1},
                                                         {"lxor", 2},
                                                         {"land", 3},
                                                         {"bor", 4},
                                                         {"bxor", 5},
                                                         {"band", 6},
                                                         {"bshl", 7},
                                                         {"bshr", 7},
                                                         {"bshru", 7},
                                                         {"+", 8},
                                                         {"-", 8},
                                                         {"*", 9},
                                                         {"/", 9},
                                                         {"%", 9},
                                                         {"^", kPowerLevel}});

Place from_to(Place first, Place last) { return {first.source, first.begin, last.end}; }

Node take(std::span<Node>& chain) {
  Node first = std::move(chain.front());
  chain = chain.subspan(1);
  return first;
}

Node apply_prefix(const Node& prefix, Node operand) {
  const Place place = from_to(prefix.place, operand.place);
  if (prefix.text != "-") return make_node(Is::Functor, prefix.text, place, std::move(operand));
  if (operand.is == Is::Number && operand.text[0] != '-') return make_node(Is::Number, "-" + operand.text, place);
  return make_node(Is::Functor, "negate", place, std::move(operand));
}

// Takes the operators of at least this level from the front of a chain.
Node climb(std::span<Node>& chain, int least) {
  Node left = take(chain);
  if (left.is == Is::Prefix) left = apply_prefix(left, climb(chain, kPrefixLevel));
  while (!chain.empty()) {
    const int level = std::ranges::find(kPrecedences, chain.front().text, &Precedence::infix)->level;
    if (level < least) break;
    std::string infix = take(chain).text;
    Node right = climb(chain, level == kPowerLevel ? level : level + 1);
    const Place place = from_to(left.place, right.place);
    left = make_node(Is::Functor, std::move(infix), place, std::move(left), std::move(right));
  }
  return left;
}

std::string unescape(std::string_view quoted, Place place) {
  constexpr std::string_view kLetters = "\"'\\abfnrtv";
  constexpr std::string_view kMeanings = "\"'\\\a\b\f\n\r\t\v";
  std::string text;
  for (std::size_t at = 1; at + 1 < quoted.size(); ++at) {
    if (quoted[at] != '\\') {
      text += quoted[at];
    } else if (const std::size_t known = kLetters.find(quoted[++at]); known != kNone) {
      text += kMeanings[known];
    } else if (quoted[at] != '\n') {
      refuse(place, "this string has an unknown escape", "write \\\\ for a backslash");
    }
  }
  return text;
}

[[noreturn]] void refuse_height(Place place) {
  refuse(place, "this is nested too deeply", "name some of its parts with variables");
}

bool in_word(char letter) {
  return absl::ascii_isalnum(letter) || letter == '_' || letter == '?' || static_cast<unsigned char>(letter) >= 0x80;
}

}  // namespace

TreeBuilder::TreeBuilder(std::string_view text, std::uint32_t source, const storage::Guard& guard)
    : text_(text), source_(source), guard_(guard), open_(1) {}

Place TreeBuilder::place(std::size_t begin, std::size_t length) const {
  return {source_, static_cast<std::uint32_t>(begin), static_cast<std::uint32_t>(begin + length)};
}

const char* TreeBuilder::skip_gap(const char* at) {
  gap_begin_ = at;
  std::size_t end = offset(at);
  for (std::size_t begin = kNone; begin != end && end < text_.size();) {
    begin = end;
    const std::string_view rest = text_.substr(begin);
    if (absl::ascii_isspace(rest[0]) || rest.starts_with("\\\n") || rest.starts_with("\\\r\n")) {
      ++end;
    } else if (rest.starts_with("@[") || rest.starts_with("@![")) {
      bool comma = false;
      end = after_brackets(text_, text_.find('[', begin), comma);
    } else if (rest[0] == '/') {
      end = after_comment(text_, begin);
    }
    if (end == kNone)
      refuse(place(begin, 2), rest[0] == '/' ? "this comment is not closed" : "this annotation is not closed");
  }
  return gap_end_ = text_.data() + end;
}

void TreeBuilder::open(Is is, const char* at) {
  if (open_.size() > kMaxHeight) refuse_height(place(offset(at), 0));
  open_.push_back({make_node(is, {}, place(offset(at), 0))});
}

void TreeBuilder::label(std::string_view token) {
  Node& node = open_.back().node;
  if (node.is == Is::Text) {
    node.text = unescape(token, place(node.place.begin, token.size()));
  } else {
    node.text = token;
    std::erase_if(node.text, absl::ascii_isblank);
  }
}

void TreeBuilder::close(const char* end) {
  auto [node, height] = std::move(open_.back());
  open_.pop_back();
  node.place.end = std::max(node.place.begin, static_cast<std::uint32_t>(offset(end)));
  check_guard(guard_, node.place);
  const auto is_operator = [](const Node& part) { return part.is == Is::Prefix || part.is == Is::Infix; };
  height += node.is == Is::Chain ? std::ranges::count_if(node.parts, is_operator) : 1;
  if (height > kMaxHeight) refuse_height(node.place);
  if (node.is == Is::Chain) {
    std::span<Node> chain = node.parts;
    node = climb(chain, 0);
  }
  open_.back().height = std::max(open_.back().height, height);
  open_.back().node.parts.push_back(std::move(node));
}

void TreeBuilder::expected(const std::string& what, const char* at) {
  const std::size_t begin = offset(skip(at));
  if (begin == text_.size()) refuse(place(offset(at), 0), fmt::format("expected {}, but the program ends here", what));
  if (after_string(text_, begin) == kNone) refuse(place(begin, 1), "this string is not closed");
  std::size_t end = begin + 1;
  if (in_word(text_[begin]) || text_[begin] == '.') {
    while (end < text_.size() && in_word(text_[end])) ++end;
  }
  refuse(place(begin, end - begin), fmt::format("expected {}", what));
}

}  // namespace associon::query::souffle
