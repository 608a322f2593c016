#pragma once

#include <cstddef>
#include <iterator>
#include <string_view>

#include "query/language/scan/token.hpp"

namespace associon::query::language {

// An iterator over the tokens of a text. It scans as it goes, so no list of tokens is ever held.
class Cursor {
 public:
  using iterator_category = std::forward_iterator_tag;
  using value_type = Token;
  using difference_type = std::ptrdiff_t;
  using pointer = const Token*;
  using reference = const Token&;

  Cursor() = default;
  Cursor(std::string_view text, std::uint32_t from)
      : text_(text), previous_{Symbol::EndOfText, from, from}, token_(next_token(text, from)) {}

  const Token& operator*() const { return token_; }
  const Token* operator->() const { return &token_; }
  Cursor& operator++() {
    previous_ = token_;
    token_ = next_token(text_, token_.end);
    return *this;
  }
  Cursor operator++(int) {
    const Cursor before = *this;
    ++*this;
    return before;
  }
  bool operator==(const Cursor& other) const { return token_.begin == other.token_.begin; }

  // Moves on if the token is this one.
  bool take(Symbol symbol) {
    if (token_.is != symbol) return false;
    ++*this;
    return true;
  }

  std::string_view text() const { return text_; }
  std::string_view spelling() const { return token_.in(text_); }
  const Token& previous() const { return previous_; }
  Token next() const { return next_token(text_, token_.end); }
  // Whether the next token is this one, with no space between.
  bool touches(Symbol symbol) const {
    const Token after = next();
    return after.is == symbol && after.begin == token_.end;
  }
  bool at_name_word() const { return is_name_word(text_, token_); }
  // Whether a line break lies between the previous token and this one.
  bool on_new_line() const { return end_of_line(text_.substr(0, token_.begin), previous_.end) < token_.begin; }

 private:
  std::string_view text_;
  Token previous_;
  Token token_;
};

}  // namespace associon::query::language
