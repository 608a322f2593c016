#include "shell/start.hpp"

#include <cstdlib>

#include "query/souffle/host/package.hpp"
#include "shell/arguments.hpp"
#include "shell/display/terminal.hpp"
#include "shell/signals.hpp"
#include "shell/souffle/generate.hpp"

namespace associon::shell {
namespace {

// Whether a Soufflé program is all that runs, so that nothing can ask for its relations afterwards.
bool runs_one_program(const Arguments& arguments) {
  if (arguments.scripts.size() != 1 || arguments.stay) return false;
  const auto& [is_file, source] = arguments.scripts.front();
  return is_file && (source.ends_with(".dl") || arguments.options.souffle.any_file);
}

}  // namespace

std::variant<Arguments, Exit> start(int count, char** words) {
  reserve_standard_streams();
  survive_failed_writes();
  auto parsed = parse_arguments(count, words);
  auto* arguments = std::get_if<Arguments>(&parsed);
  if (arguments == nullptr) return parsed;
  for (const std::string& warning : arguments->warnings) write_all(Stream::Error, "warning: " + warning + "\n");
  if (arguments->generation) return generate(*arguments);
  arguments->options.souffle.runs_once = runs_one_program(*arguments);
  return parsed;
}

void leave(Exit status) {
  if (query::souffle::must_exit_in_full()) std::exit(static_cast<int>(status));
  std::_Exit(static_cast<int>(status));
}

}  // namespace associon::shell
