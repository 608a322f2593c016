#include "shell/shell.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "shell/display/terminal.hpp"
#include "shell/display/width.hpp"
#include "shell/input/editor.hpp"
#include "shell/input/line_reader.hpp"
#include "shell/signals.hpp"

namespace associon::shell {
namespace {

// The library takes no longer text.
constexpr std::size_t kLongestSentence = std::size_t{1} << 31;

Status too_long(std::uint32_t line) {
  return {.errors = {{.cause = Diagnostic::Cause::Limit,
                      .message = fmt::format("the sentence at line {} of standard input is too long", line),
                      .hint = "the limit is 2 GiB, or a quarter of --max-memory"}}};
}

Status stream_failure(std::string_view action, int error) {
  if (error == EINTR) return {.errors = {{.cause = Diagnostic::Cause::Interrupted, .message = "interrupted"}}};
  const std::string message = fmt::format("cannot {}: {}", action, std::strerror(error));
  return {.errors = {{.cause = Diagnostic::Cause::Data, .message = message}}};
}

std::string banner(const Options& options) {
  const std::string keeping = options.folder.empty() ? "Nothing is kept: start with -d DIR for a stored database."
                                                     : fmt::format("Database: {}{}", escaped(options.folder.string()),
                                                                   options.read_only ? " (read only)" : "");
  return fmt::format("associon {}. Type .help for the commands, .quit to leave.\n{}\n", version(), keeping);
}

}  // namespace

Shell::Shell(Arguments arguments)
    : arguments_(std::move(arguments)),
      console_({.header = arguments_.header,
                .quiet = arguments_.quiet,
                .outlive_reader = !arguments_.options.folder.empty() && !arguments_.options.read_only}),
      database_(database_options()) {}

Options Shell::database_options() {
  Options options = arguments_.options;
  options.listener = console_.listener();
  return options;
}

Exit Shell::run() {
  cancel_on_interrupt(database_);
  Stop stop = prepare();
  if (!stop) stop = run_inputs();
  if (database_.in_transaction()) {
    console_.report({.level = Diagnostic::Level::Warning,
                     .message = "the open transaction was rolled back",
                     .hint = "end it with .commit to keep its changes"});
  }
  database_.abandon();
  return stop.value_or(Exit::Success);
}

void Shell::add_commands() {
  using Words = std::span<const std::string>;
  database_.add_command({.name = "mode",
                         .usage = "FORMAT",
                         .summary = "set the format of results",
                         .example = ".mode csv",
                         .choices = format_names(),
                         .run = [this](Words words) { return set_format(words[0]); }});
  database_.add_command({.name = "timer",
                         .usage = "on|off",
                         .summary = "show the time of each sentence, its commit included",
                         .example = ".timer on",
                         .choices = {"on", "off"},
                         .run = [this](Words words) {
                           console_.set_timer(words[0] == "on");
                           return Status{};
                         }});
}

Status Shell::set_format(std::string_view name) {
  console_.set_format(name);
  return database_.set("reports", console_.writes_json() ? "json" : "text");
}

Shell::Stop Shell::attempt(const std::function<Status()>& call) {
  Status status;
  try {
    // An interrupt between two calls has cancelled neither.
    status = interrupted() ? stream_failure({}, EINTR) : call();
  } catch (const OutputFailure& failure) {
    if (failure.error == EPIPE) return Exit::Success;
    status = stream_failure("write to standard output", failure.error);
  }
  console_.conclude(status);
  if (status.ok()) return status.quit ? Stop(Exit::Success) : std::nullopt;
  return interrupted() ? Exit::Interrupted : Exit::Failure;
}

Shell::Stop Shell::prepare() {
  if (const Stop stop = attempt([&] { return database_.status(); })) return stop;
  add_commands();
  for (const auto& parameter : arguments_.parameters) {
    if (attempt([&] { return database_.let(parameter.first, Argument::typed(parameter.second)); })) return Exit::Usage;
  }
  return arguments_.format ? attempt([&] { return set_format(*arguments_.format); }) : std::nullopt;
}

Shell::Stop Shell::run_inputs() {
  const Stop stop = run_scripts();
  if (stop == Exit::Success || (!arguments_.scripts.empty() && !arguments_.stay)) return stop;
  // After a script that failed, the prompt is the place to find out why.
  if (is_terminal(Stream::Input)) return run_prompt();
  return stop ? stop : run_standard_input();
}

Shell::Stop Shell::run_scripts() {
  for (const Arguments::Script& script : arguments_.scripts) {
    const Stop stop = attempt(
        [&] { return script.is_file ? database_.run_file(script.source) : database_.run(script.source, {}, "-e"); });
    if (stop) return stop;
  }
  return std::nullopt;
}

Shell::Stop Shell::enter(Input& input, std::uint32_t first_line) {
  const Stop stop = attempt([&] { return database_.enter(input.text(), "stdin", first_line); });
  input.clear();
  return stop;
}

Shell::Stop Shell::run_standard_input() {
  LineReader reader;
  Input input;
  std::uint32_t first_line = 1;
  std::uint32_t lines = 0;
  const std::uint64_t memory = arguments_.options.max_memory;
  const std::size_t longest = memory == 0 ? kLongestSentence : std::min<std::size_t>(kLongestSentence, memory / 4);
  for (std::string line; reader.next(line, longest - input.text().size());) {
    ++lines;
    if (!input.add(line)) continue;
    if (const Stop stop = enter(input, std::exchange(first_line, lines + 1))) return stop;
  }
  if (reader.error() == EFBIG) return attempt([&] { return too_long(first_line); });
  if (reader.error() != 0) return attempt([&] { return stream_failure("read standard input", reader.error()); });
  return input.text().empty() ? std::nullopt : enter(input, first_line);
}

Shell::Stop Shell::run_prompt() {
  if (!arguments_.quiet) write_all(Stream::Error, banner(arguments_.options));
  Editor editor([this](std::string_view line) { return database_.complete(line); });
  Input input;
  while (database_.status().ok()) {
    clear_interrupt();
    const char* fresh = database_.in_transaction() ? "associon*> " : "associon> ";
    const std::optional<std::string> line = editor.read_line(input.text().empty() ? fresh : "     ...> ");
    if (!line && interrupted()) {
      input.clear();
    } else if (!line || input.add(*line)) {
      editor.remember(input.text());
      if (enter(input, 1) == Exit::Success || !line) return Exit::Success;
    }
  }
  return Exit::Failure;
}

}  // namespace associon::shell
