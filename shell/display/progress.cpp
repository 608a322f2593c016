#include "shell/display/progress.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string>

#include "shell/display/terminal.hpp"
#include "shell/display/width.hpp"

namespace associon::shell {
namespace {

constexpr std::size_t kBarWidth = 20;
constexpr std::string_view kEraseLine = "\r\x1b[K";

std::string figures(const Progress& progress) {
  const std::string amount = counted(progress.associons, "associon");
  if (!progress.done) return fmt::format("round {}, {}, {:.1f} s", progress.round, amount, progress.seconds);
  const double done = std::clamp(*progress.done, 0.0, 1.0);
  const auto filled = static_cast<std::size_t>(done * kBarWidth);
  return fmt::format("{}{} {:3.0f}%, {}, {:.1f} s", repeated("█", filled), repeated("░", kBarWidth - filled),
                     done * 100, amount, progress.seconds);
}

std::string on_one_line(std::string_view text) {
  std::string out;
  for (const char byte : text) {
    if (byte != ' ' && byte != '\n' && byte != '\r' && byte != '\t') {
      out += byte;
    } else if (!out.ends_with(' ')) {
      out += ' ';
    }
  }
  return escaped(out);
}

}  // namespace

void ProgressLine::draw(const Progress& progress) {
  // The last column stays free: a line that wraps could not be erased.
  const std::size_t room = terminal_width(Stream::Error) - 1;
  const std::string tail = clipped("  " + figures(progress), room);
  const std::string task = clipped(on_one_line(progress.task), room - display_width(tail));
  write_all(Stream::Error, fmt::format("{}{}{}", kEraseLine, task, tail));
  drawn_ = true;
}

void ProgressLine::erase() {
  if (std::exchange(drawn_, false)) write_all(Stream::Error, kEraseLine);
}

}  // namespace associon::shell
