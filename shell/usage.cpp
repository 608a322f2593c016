#include "shell/usage.hpp"

#include <fmt/core.h>

#include <cerrno>

#include "shell/display/terminal.hpp"
#include "shell/display/width.hpp"

namespace associon::shell {

Exit answer_with(std::string_view text) {
  const int error = write_all(Stream::Output, text);
  return error == 0 || error == EPIPE ? Exit::Success : Exit::Failure;
}

Exit refuse_usage(std::string_view program, std::string_view message) {
  write_all(Stream::Error, fmt::format("{0}: {1}\nTry '{0} --help'.\n", escaped(program), escaped(message)));
  return Exit::Usage;
}

}  // namespace associon::shell
