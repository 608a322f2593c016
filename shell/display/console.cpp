#include "shell/display/console.hpp"

#include <fmt/core.h>

#include <array>
#include <cerrno>

#include "shell/display/table.hpp"
#include "shell/display/terminal.hpp"
#include "shell/display/width.hpp"
#include "shell/signals.hpp"

namespace associon::shell {
namespace {

constexpr std::array<std::pair<std::string_view, std::optional<Format>>, 6> kFormats{{
    {"table", std::nullopt},
    {"tsv", Format::Tsv},
    {"csv", Format::Csv},
    {"json", Format::Json},
    {"jsonl", Format::Jsonl},
    {"assoc", Format::Assoc},
}};

// escaped() leaves only printable UTF-8.
std::string json_string(std::string_view text) {
  std::string quoted = "\"";
  for (const char byte : escaped(text)) (byte == '"' || byte == '\\' ? quoted += '\\' : quoted) += byte;
  return quoted + '"';
}

}  // namespace

std::vector<std::string> format_names() {
  std::vector<std::string> names;
  names.reserve(kFormats.size());
  for (const auto& [name, format] : kFormats) names.emplace_back(name);
  return names;
}

Console::Console(const Settings& settings) : settings_(settings) {
  if (!is_terminal(Stream::Output)) format_ = Format::Tsv;
}

Listener Console::listener() {
  Listener listener;
  listener.on_rows = [this](const Rows& rows) { show_rows(rows); };
  listener.on_text = [this](std::string_view text) { show_text(text); };
  listener.on_diagnostic = [this](const Diagnostic& diagnostic) { report(diagnostic); };
  listener.on_sentence = [this](double seconds) { show_time(seconds); };
  if (!settings_.quiet && can_redraw(Stream::Error)) {
    listener.on_progress = [this](const Progress& progress) { progress_.draw(progress); };
  }
  return listener;
}

void Console::set_format(std::string_view name) {
  for (const auto& [known, format] : kFormats) {
    if (known == name) format_ = format;
  }
}

void Console::set_timer(bool on) { timer_ = on ? Timer::Starting : Timer::Off; }

void Console::report(const Diagnostic& diagnostic) {
  if (settings_.quiet && diagnostic.level == Diagnostic::Level::Notice) return;
  progress_.erase();
  write_all(Stream::Error, diagnostic.text(wants_colour(Stream::Error)));
}

void Console::show_status(const Status& status) {
  if (format_ != Format::Jsonl) return;
  show_text(status.ok() ? "{\"status\": \"ok\"}\n"
                        : fmt::format("{{\"status\": \"error\", \"message\": {}}}\n",
                                      json_string(status.errors.front().message)));
}

void Console::conclude(const Status& status) {
  progress_.erase();
  // The terminal has echoed ^C.
  if (interrupted() && can_redraw(Stream::Error)) write_all(Stream::Error, "\n");
  for (const Diagnostic& error : status.errors) report(error);
}

void Console::show_rows(const Rows& rows) {
  const auto sink = [this](std::string_view text) { return show_text(text); };
  if (format_ || rows.columns().empty()) return rows.write(format_.value_or(Format::Tsv), settings_.header, sink);
  TableStyle style{.colour = wants_colour(Stream::Output)};
  if (is_terminal(Stream::Output)) style.width = terminal_width(Stream::Output);
  draw_table(rows, style, sink);
}

bool Console::show_text(std::string_view text) {
  progress_.erase();
  const int error = interrupted() ? EINTR : write_all(Stream::Output, text);
  if (error == 0) return true;
  if (error == EPIPE && settings_.outlive_reader) return false;
  throw OutputFailure{error};
}

void Console::show_time(double seconds) {
  progress_.erase();
  if (timer_ == Timer::On) write_all(Stream::Error, fmt::format("time: {:.6f} s\n", seconds));
  // `.timer on` is not timed itself.
  if (timer_ == Timer::Starting) timer_ = Timer::On;
}

}  // namespace associon::shell
