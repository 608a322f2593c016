#include "query/session/commands/command.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdlib>

#include "query/diagnostics/nearest.hpp"
#include "query/session/catalogue.hpp"

namespace associon::query {
namespace {

namespace fs = std::filesystem;

fs::path under(const fs::path& folder, const std::string& word) {
  const char* home = word.starts_with("~/") ? std::getenv("HOME") : nullptr;
  return home != nullptr ? fs::path(home) / word.substr(2) : folder / word;
}

}  // namespace

fs::path Scope::input_path(const std::string& word) const {
  const fs::path& chosen = session.options().input_folder;
  return under(chosen.empty() ? folder : chosen, word);
}

fs::path Scope::output_path(const std::string& word) const {
  const fs::path& chosen = session.options().output_folder;
  return under(chosen.empty() || chosen == "-" ? folder : chosen, word);
}

fs::path Scope::script_path(const std::string& word) const {
  const fs::path beside = under(folder, word);
  return fs::exists(beside) ? beside : input_path(word);
}

void Invocation::refuse(const std::string& message, const std::string& hint) const {
  throw storage::Error(storage::Fault::Program, message,
                       syntax.arguments.empty() ? syntax.place : syntax.arguments_place, hint);
}

void Invocation::refuse_usage() const {
  const CommandEntry& entry = *commands.find(syntax.name);
  refuse(fmt::format(".{} takes {}", entry.name, entry.usage.empty() ? "no argument" : entry.usage),
         entry.usage.empty() ? "" : "for example: " + entry.example);
}

CommandTable::CommandTable() {
  add_file_commands(*this);
  add_dump_commands(*this);
  add_listing_commands(*this);
  add_schema_commands(*this);
  add_inspection_commands(*this);
  add_graph_command(*this);
  add_maintenance_commands(*this);
  add_control_commands(*this);
}

void CommandTable::add(CommandEntry entry) {
  std::erase_if(entries_, [&](const CommandEntry& old) { return old.name == entry.name; });
  entries_.push_back(std::move(entry));
}

void CommandTable::add_foreign(const Command& command) {
  const auto run = [run = command.run](const Invocation& call) {
    Status status;
    if (run) call.session.output().call_back([&] { status = run(call.words); });
    if (!status.ok()) throw Refusal{std::move(status.errors)};
    if (status.quit) call.session.quit();
  };
  const auto check = [choices = command.choices](const Invocation& call) {
    if (choices.empty()) return;
    if (call.words.size() != 1 || std::ranges::count(choices, call.words[0]) == 0) {
      call.refuse(fmt::format(".{} takes one of {}", call.syntax.name, fmt::join(choices, ", ")));
    }
  };
  add({.name = command.name,
       .usage = command.choices.empty() ? command.usage : fmt::format("{}", fmt::join(command.choices, "|")),
       .summary = command.summary,
       .example = command.example,
       .run = run,
       .most_words = kAnyNumber,
       .check = check,
       .runs = CommandEntry::Runs::Anywhere});
}

const CommandEntry* CommandTable::find(std::string_view name) const {
  const auto found = std::ranges::find(entries_, name, &CommandEntry::name);
  return found == entries_.end() ? nullptr : &*found;
}

const CommandEntry& CommandTable::at(std::string_view name, Place place) const {
  if (const CommandEntry* entry = find(name)) return *entry;
  std::vector<std::string> names;
  names.reserve(entries_.size());
  for (const CommandEntry& entry : entries_) names.push_back('.' + entry.name);
  const std::string word = fmt::format(".{}", name);
  const std::string near = suggest(word, names);
  throw storage::Error(storage::Fault::Program, "there is no command " + word, place,
                       near.empty() ? ".help lists the commands" : near);
}

Invocation invocation_of(const Scope& scope, const language::Command& syntax) {
  const CommandEntry& entry = scope.commands.at(syntax.name, syntax.place);
  Invocation call{scope, split_arguments(syntax.arguments, syntax.arguments_place, entry.option_takes_value), syntax};
  if (call.words.size() < entry.least_words || call.words.size() > entry.most_words) call.refuse_usage();
  if (entry.check) entry.check(call);
  return call;
}

void check_relation(const Invocation& call, const std::string& relation, const fs::path& written) {
  Session& session = call.session;
  const std::optional<Id> name = session.dictionary().find_name(relation);
  if (name && (session.engine().was_written(*name) || session.rulebook().declares(*name))) return;
  const std::vector<std::string> names = relation_names(session.engine());
  if (std::ranges::binary_search(names, relation)) return;
  const std::string message = fmt::format("the relation {} has no associon and no rule", relation);
  const std::string near = suggest(relation, names);
  std::error_code missing;
  if (!fs::is_regular_file(written, missing) || fs::is_empty(written)) return session.warn(message, near);
  call.refuse(fmt::format("{}, so {} is left as it is", message, written.string()),
              near.empty() ? "if the name is right, remove the file first" : near);
}

const matcher::Definition& definition_named(const Invocation& call, const std::string& name) {
  const auto& definitions = call.session.engine().definitions();
  for (const std::string& wanted : {name, name + ".dl"}) {
    const auto found = std::ranges::find(definitions, wanted, &matcher::Definition::name);
    if (found != definitions.end()) return **found;
  }
  const std::string near = suggest(name, call.session.rulebook().names());
  call.refuse("there is no rule named " + name, near.empty() ? ".rules lists them" : near);
}

}  // namespace associon::query
