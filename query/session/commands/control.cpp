#include <fmt/format.h>

#include "query/session/commands/command.hpp"
#include "query/session/commands/script.hpp"
#include "query/session/commands/topics.hpp"

// `.begin`, `.commit`, `.rollback`, `.refresh`, `.read`, `.set`, `.help` and `.quit`.
namespace associon::query {
namespace {

constexpr unsigned kDeepestRead = 64;

void read(const Invocation& call) {
  if (call.depth >= kDeepestRead) {
    throw storage::Error(storage::Fault::Limit, fmt::format(".read is nested more than {} deep", kDeepestRead), {},
                         "does a script read itself?");
  }
  // The sentences of the file are reported, and the command itself is not.
  call.session.count_sentences(0);
  run_file({call.session, call.commands, {}, call.depth + 1}, call.script_path(call.words[0]));
}

void check_set(const Invocation& call) {
  if (call.words.size() == 1) call.refuse_usage();
  if (!call.words.empty()) Preferences().set(call.words[0], call.words[1]);
}

void set(const Invocation& call) {
  if (call.words.empty()) return call.session.output().text(call.session.preferences().text());
  call.session.set(call.words[0], call.words[1]);
}

std::string synopsis(const CommandEntry& entry) {
  return fmt::format(".{}{}{}", entry.name, entry.usage.empty() ? "" : " ", entry.usage);
}

std::string overview(const CommandTable& commands) {
  std::string text =
      "A sentence ends with a full stop:\n"
      "  (edge, a, b).                             store an associon\n"
      "  non (edge, a, ?).                         remove some\n"
      "  ?- (edge, x0, x1).                        ask\n"
      "  (edge, x0, x1) => (link, x1, x0).         run a statement once\n"
      "  rule (edge, x0, x1) => (path, x0, x1).    keep it true\n"
      ".help queries, .help statements, .help rules and .help functions say more.\n"
      "\nA command ends with its line; .help COMMAND says more of one:\n";
  for (const CommandEntry& entry : commands.entries()) {
    text += fmt::format("  {:<37} {}\n", synopsis(entry), entry.summary);
    if (entry.example != '.' + entry.name && !entry.example.empty())
      text += fmt::format("      e.g. {}\n", entry.example);
  }
  return text;
}

const CommandEntry& asked_about(const Invocation& call) {
  const std::string& word = call.words[0];
  return call.commands.at(word.substr(word.starts_with('.') ? 1 : 0), call.syntax.arguments_place);
}

void help(const Invocation& call) {
  if (call.words.empty()) return call.session.output().text(overview(call.commands));
  if (const auto page = help_topic(call.words[0])) {
    const bool is_command = call.commands.find(call.words[0]) != nullptr;
    call.session.output().text(*page + (is_command ? "\n" : ""));
    if (!is_command) return;
  }
  const CommandEntry& entry = asked_about(call);
  const bool prompt_only = entry.runs == CommandEntry::Runs::PromptOnly;
  call.session.output().text(fmt::format(
      "{}\n  {}\n\n{}{}Example:\n  {}\n", synopsis(entry), entry.summary,
      entry.details.empty() ? "" : entry.details + '\n',
      prompt_only ? "It works at the prompt and on standard input, not in a script.\n\n" : "", entry.example));
}

}  // namespace

void add_control_commands(CommandTable& table) {
  constexpr auto kAnywhere = CommandEntry::Runs::Anywhere;
  constexpr auto kPromptOnly = CommandEntry::Runs::PromptOnly;
  table.add({.name = "begin",
             .summary = "start a transaction of several sentences",
             .example = ".begin",
             .run = [](const Invocation& call) { call.session.begin(); },
             .runs = kPromptOnly});
  table.add({.name = "commit",
             .summary = "end the transaction and keep its changes",
             .example = ".commit",
             .run = [](const Invocation& call) { call.session.commit(); },
             .runs = kPromptOnly});
  table.add({.name = "rollback",
             .summary = "end the transaction and undo its changes",
             .example = ".rollback",
             .run = [](const Invocation& call) { call.session.rollback(); },
             .runs = kPromptOnly});
  table.add({.name = "refresh",
             .summary = "under --read-only, move to the latest commit",
             .example = ".refresh",
             .run = [](const Invocation& call) { call.session.refresh(); },
             .runs = kAnywhere});
  table.add({.name = "read",
             .usage = "FILE",
             .summary = "run a script or a Soufflé program, as one transaction",
             .example = ".read rules.assoc",
             .run = read,
             .least_words = 1,
             .most_words = 1,
             .writes = writes_anything,
             .runs = kAnywhere});
  table.add({.name = "set",
             .usage = "[SETTING VALUE]",
             .summary = "change a setting, or list them",
             .example = ".set maps pairs",
             .run = set,
             .most_words = 2,
             .check = check_set,
             .runs = kAnywhere,
             .details = "  maps tails|pairs           whether images see the tails of all tuples, or pairs only\n"
                        "  boxes auto|sparse|dense    how binding spaces are laid out; answers do not depend on it\n"
                        "  reports text|json          how .why, .whynot and .boxes answer\n"});
  table.add({.name = "help",
             .usage = "[COMMAND|TOPIC]",
             .summary = "list the commands, or describe one",
             .example = ".help load",
             .run = help,
             .most_words = 1,
             .runs = kAnywhere});
  table.add({.name = "quit",
             .summary = "stop here; a script keeps what it has done",
             .example = ".quit",
             .run = [](const Invocation& call) { call.session.quit(); },
             .runs = kAnywhere});
}

}  // namespace associon::query
