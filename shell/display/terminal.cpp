#include "shell/display/terminal.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "shell/signals.hpp"

namespace associon::shell {
namespace {

constexpr std::size_t kUsualWidth = 80;

int descriptor(Stream stream) { return static_cast<int>(stream); }

std::string_view environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace

void reserve_standard_streams() {
  for (const Stream stream : {Stream::Input, Stream::Output, Stream::Error}) {
    if (fcntl(descriptor(stream), F_GETFD) < 0) open("/dev/null", O_RDONLY);
  }
}

bool is_terminal(Stream stream) { return isatty(descriptor(stream)) == 1; }

bool can_redraw(Stream stream) { return is_terminal(stream) && environment("TERM") != "dumb"; }

bool wants_colour(Stream stream) { return can_redraw(stream) && environment("NO_COLOR").empty(); }

std::size_t terminal_width(Stream stream) {
  winsize size{};
  return ioctl(descriptor(stream), TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : kUsualWidth;
}

int write_all(Stream stream, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(descriptor(stream), text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EAGAIN) {
      pollfd room{descriptor(stream), POLLOUT, 0};
      poll(&room, 1, -1);
    } else if (errno != EINTR) {
      return errno;
    }
    if (!text.empty() && interrupted()) return EINTR;
  }
  return 0;
}

std::string styled(std::string_view text, Style style, bool colour) {
  return colour ? fmt::format("\x1b[{}m{}\x1b[0m", static_cast<int>(style), text) : std::string(text);
}

}  // namespace associon::shell
