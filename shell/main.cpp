#include <cstdlib>

#include "shell/arguments.hpp"
#include "shell/display/terminal.hpp"
#include "shell/shell.hpp"
#include "shell/signals.hpp"

namespace {

// Runs no destructor: the database is closed, nothing is buffered, and the system frees memory faster.
[[noreturn]] void leave(associon::shell::Exit status) { std::_Exit(static_cast<int>(status)); }

}  // namespace

int main(int count, char** words) {
  using namespace associon::shell;
  reserve_standard_streams();
  survive_failed_writes();
  auto parsed = parse_arguments(count, words);
  if (const Exit* status = std::get_if<Exit>(&parsed)) leave(*status);
  Shell shell(std::get<Arguments>(std::move(parsed)));
  leave(shell.run());
}
