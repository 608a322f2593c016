#pragma once

#include <associon/associon.hpp>
#include <cstdio>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "shell/input/history_file.hpp"

struct editline;
struct history;

namespace associon::shell {

// Line editing on the terminal, with history and completion.
class Editor {
 public:
  using Completer = std::function<Completions(std::string_view before_cursor)>;

  explicit Editor(Completer completer);
  Editor(const Editor&) = delete;
  Editor& operator=(const Editor&) = delete;
  ~Editor();

  // A line without its newline. Nothing at the end of the input, and after Ctrl-C.
  std::optional<std::string> read_line(std::string prompt);
  // Adds an entry to the history, which is saved at once.
  void remember(std::string_view text);

 private:
  static Editor& owner(editline* line);
  static char* prompt_of(editline* line);
  static unsigned char on_tab(editline* line, int key);

  void bind_keys();
  unsigned char complete();

  Completer completer_;
  HistoryFile history_file_;
  std::string prompt_;
  std::FILE* screen_;
  struct history* history_ = nullptr;
  editline* line_ = nullptr;
};

}  // namespace associon::shell
