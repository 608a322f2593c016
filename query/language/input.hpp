#pragma once

#include <memory>
#include <string_view>
#include <vector>

namespace associon::query::language {

// Follows input that arrives line by line, to tell when there is something to parse. Each line is read once.
class InputState {
 public:
  InputState();
  ~InputState();

  // Takes one or more whole lines; the last line break may be missing.
  void feed(std::string_view lines);
  // False within a sentence, a comment or a command's statement. True before any input.
  bool complete() const;
  // Where each sentence and command ends that is whole so far, as offsets into all that was fed.
  const std::vector<std::size_t>& ends() const;
  void reset();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace associon::query::language
