#include "query/language/input.hpp"

#include <optional>
#include <utility>

#include "query/language/scan/command.hpp"

namespace associon::query::language {

struct InputState::State {
  bool first_line = true;
  bool in_comment = false;
  bool in_sentence = false;
  std::optional<CommandTail> command;
  std::size_t line_begin = 0;
  bool begun = false;  // a token has come since the last end
  std::vector<std::size_t> ends;

  void end_at(std::size_t column) {
    if (std::exchange(begun, false)) ends.push_back(line_begin + column);
  }

  void read_line(std::string_view line) {
    std::size_t from = first_line ? start_of_script(line) : 0;
    first_line = false;
    if (in_comment) {
      from = line.find("*/");
      if (from == std::string_view::npos) return;
      from += 2;
      in_comment = false;
    }
    Cursor cursor(line, from);
    while (cursor->is != Symbol::EndOfText && read_token(cursor)) ++cursor;
    if (command && !in_comment && command->whole()) command.reset();
    if (!in_comment && !in_sentence && !command) end_at(line.size());
  }

  // False if the rest of the line does not matter.
  bool read_token(Cursor& cursor) {
    if (cursor->is == Symbol::OpenComment) {
      in_comment = true;
    } else if (in_sentence || command ? at_command_line(cursor) : at_dot_and_letter(cursor)) {
      end_at(cursor->begin);
      begun = true;
      in_sentence = false;
      command.reset();
      const CommandHead head = read_command_head(cursor++);
      if (head.takes == CommandHead::Takes::Words) return false;
      command.emplace(head.takes);
    } else if (!command) {
      in_sentence = cursor->is != Symbol::Dot && cursor->is != Symbol::OpenQuote;
      begun = true;
      if (cursor->is == Symbol::Dot) end_at(cursor->end);
    } else if (!command->take(cursor->is)) {
      command.reset();
      return false;
    }
    return true;
  }
};

InputState::InputState() : state_(std::make_unique<State>()) {}
InputState::~InputState() = default;

void InputState::feed(std::string_view lines) {
  for (std::uint32_t from = 0; from < lines.size();) {
    const std::uint32_t end = end_of_line(lines, from);
    state_->read_line(lines.substr(from, end - from));
    state_->line_begin += end + 1 - from;
    from = end + 1;
  }
}

bool InputState::complete() const { return !state_->in_comment && !state_->in_sentence && !state_->command; }

const std::vector<std::size_t>& InputState::ends() const { return state_->ends; }

void InputState::reset() { *state_ = State(); }

}  // namespace associon::query::language
