#pragma once

#include <associon/associon.hpp>
#include <functional>
#include <optional>

#include "shell/arguments.hpp"
#include "shell/display/console.hpp"

namespace associon::shell {

// One run of the program: feeds scripts, standard input or the prompt to the database. It is meant to last until the
// process ends, and leaves its memory to the system.
class Shell {
 public:
  explicit Shell(Arguments arguments);

  // Does all that the arguments ask, and closes the database.
  Exit run();

 private:
  // Why the input is not read further, if it is not.
  using Stop = std::optional<Exit>;

  Options database_options();
  void add_commands();
  Status set_format(std::string_view name);
  // Makes a call of the database, and reports what went wrong.
  Stop attempt(const std::function<Status()>& call);
  // Runs the input and clears it.
  Stop enter(Input& input, std::uint32_t first_line);
  // Likewise, but each sentence by itself, whatever became of those before it.
  Stop enter_each(Input& input, std::uint32_t first_line, bool whole);

  Stop prepare();
  Stop run_inputs();
  Stop run_scripts();
  Stop run_standard_input();
  Stop run_prompt();

  Arguments arguments_;
  Console console_;
  Database database_;
  bool some_failed_ = false;  // under --keep-going
};

}  // namespace associon::shell
