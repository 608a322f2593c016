#pragma once

#include <cstdint>
#include <string_view>

#include "query/language/scan/cursor.hpp"

// Where commands begin and end. The parser and the reader of typed input must agree on this.
namespace associon::query::language {

// A dot with a letter straight after it. Between sentences that is a command.
bool at_dot_and_letter(const Cursor& cursor);
// The same at the start of a line, which is a command even if the sentence before it was left unfinished.
bool at_command_line(const Cursor& cursor);

struct CommandHead {
  enum class Takes : std::uint8_t { Words, Term, Statement };
  std::string_view name;
  std::uint32_t end = 0;  // of the name
  Takes takes = Takes::Words;
};

CommandHead read_command_head(const Cursor& dot);

// Follows the tokens of the term or statement of a command.
class CommandTail {
 public:
  explicit CommandTail(CommandHead::Takes takes) : term_(takes == CommandHead::Takes::Term) {}

  // False if nothing can follow this token.
  bool take(Symbol symbol);
  // Whether the statement ends if its line ends here.
  bool whole() const;

 private:
  bool term_;
  std::int64_t depth_ = 0;
  Symbol last_ = Symbol::EndOfText;
  bool has_unknown_ = false;
  bool needs_no_arrow_ = false;
};

}  // namespace associon::query::language
