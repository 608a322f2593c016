#include <cstdlib>

#include "query/souffle/host/package.hpp"
#include "shell/arguments.hpp"
#include "shell/display/terminal.hpp"
#include "shell/shell.hpp"
#include "shell/signals.hpp"
#include "shell/souffle/generate.hpp"

namespace {

// Runs no destructor: the database is closed, nothing is buffered, and the system frees memory faster.
[[noreturn]] void leave(associon::shell::Exit status) {
  if (associon::query::souffle::must_exit_in_full()) std::exit(static_cast<int>(status));
  std::_Exit(static_cast<int>(status));
}

}  // namespace

int main(int count, char** words) {
  using namespace associon::shell;
  reserve_standard_streams();
  survive_failed_writes();
  auto parsed = parse_arguments(count, words);
  if (const Exit* status = std::get_if<Exit>(&parsed)) leave(*status);
  auto& arguments = std::get<Arguments>(parsed);
  for (const std::string& warning : arguments.warnings) write_all(Stream::Error, "warning: " + warning + "\n");
  if (arguments.generation) leave(generate(arguments));
  Shell shell(std::move(arguments));
  leave(shell.run());
}
