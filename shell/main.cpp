#include "shell/shell.hpp"
#include "shell/start.hpp"

int main(int count, char** words) {
  using namespace associon::shell;
  auto started = start(count, words);
  if (const Exit* status = std::get_if<Exit>(&started)) leave(*status);
  Shell shell(std::get<Arguments>(std::move(started)));
  leave(shell.run());
}
