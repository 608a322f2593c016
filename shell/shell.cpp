#include "shell/shell.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <sstream>

#include "shell/display/terminal.hpp"
#include "shell/display/width.hpp"
#include "shell/input/editor.hpp"
#include "shell/input/line_reader.hpp"
#include "shell/signals.hpp"

namespace associon::shell {
namespace {

// The library takes no longer text.
constexpr std::size_t kLongestSentence = std::size_t{1} << 31;
constexpr std::size_t kMostBlanks = 1000;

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

// The command that one of these words stands for on a line of its own, where it could begin no sentence.
std::string_view with_dot(std::string_view line) {
  constexpr std::size_t kLongestLine = 20;
  if (line.size() > kLongestLine || line.find('(') != std::string::npos) return line;
  std::string word;
  std::string more;
  std::istringstream(std::string(line)) >> word >> more;
  if (!more.empty()) return line;
  if (word == "help") return ".help";
  return word == "exit" || word == "quit" ? ".quit" : line;
}

std::string banner(const Options& options) {
  const std::string keeping = options.folder.empty()
                                  ? "Nothing is kept: start with -d DIR for a stored database."
                                  : fmt::format("Database: {}{}", escaped(options.folder.string()),
                                                options.read_only || options.follow ? " (read only)" : "");
  return fmt::format("associon {}. Type .help for the commands, .quit to leave.\n{}\n", version(), keeping);
}

}  // namespace

Shell::Shell(Arguments arguments)
    : arguments_(std::move(arguments)),
      console_({.header = arguments_.header,
                .quiet = arguments_.quiet,
                .outlive_reader =
                    !arguments_.options.folder.empty() && !arguments_.options.read_only && !arguments_.options.follow}),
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
  const Exit exit = stop.value_or(Exit::Success);
  return exit == Exit::Success && some_failed_ ? Exit::Failure : exit;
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
  if (database_.created()) {
    console_.report({.level = Diagnostic::Level::Notice,
                     .message = fmt::format("made a new database at {}", arguments_.options.folder.string())});
  }
  add_commands();
  for (const auto& parameter : arguments_.parameters) {
    if (attempt([&] { return database_.let(parameter.first, parameter.second); })) return Exit::Usage;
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

Shell::Stop Shell::enter_each(Input& input, std::uint32_t first_line, bool whole) {
  const std::string_view text = input.text();
  std::vector<std::size_t> ends = input.ends();
  if (!whole) ends.push_back(text.size());
  std::size_t begin = 0;
  std::size_t column = 0;
  for (const std::size_t end : ends) {
    // Blanks in place of the sentences before it on its line keep the columns in messages right.
    const std::string_view sentence = text.substr(begin, end - begin);
    begin = end;
    const std::string placed = std::string(column <= kMostBlanks ? column : 0, ' ').append(sentence);
    bool failed = false;
    const Stop stop = attempt([&] {
      Status status = database_.enter(placed, "stdin", first_line);
      console_.show_status(status);
      failed = !status.ok();
      return status;
    });
    some_failed_ = some_failed_ || failed;
    if (stop && !(failed && stop == Exit::Failure && database_.status().ok())) return stop;
    for (const char byte : sentence) {
      first_line += byte == '\n' ? 1 : 0;
      column = byte == '\n' ? 0 : column + (continues_character(byte) ? 0 : 1);
    }
  }
  input.clear();
  return std::nullopt;
}

Shell::Stop Shell::run_standard_input() {
  LineReader reader;
  Input input;
  std::uint32_t first_line = 1;
  std::uint32_t lines = 0;
  const std::uint64_t memory = arguments_.options.max_memory;
  const std::size_t longest = memory == 0 ? kLongestSentence : std::min<std::size_t>(kLongestSentence, memory / 4);
  const auto run_input = [&](bool whole) {
    return arguments_.keep_going ? enter_each(input, first_line, whole) : enter(input, first_line);
  };
  for (std::string line; reader.next(line, longest - input.text().size());) {
    ++lines;
    if (!input.add(input.text().empty() ? with_dot(line) : line)) continue;
    if (const Stop stop = run_input(true)) return stop;
    first_line = lines + 1;
  }
  if (reader.error() == EFBIG) return attempt([&] { return too_long(first_line); });
  if (reader.error() != 0) return attempt([&] { return stream_failure("read standard input", reader.error()); });
  return input.text().empty() ? std::nullopt : run_input(false);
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
    } else if (!line || input.add(input.text().empty() ? with_dot(*line) : *line)) {
      editor.remember(input.text());
      if (enter(input, 1) == Exit::Success || !line) return Exit::Success;
    }
  }
  return Exit::Failure;
}

}  // namespace associon::shell
