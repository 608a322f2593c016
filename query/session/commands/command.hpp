#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "query/language/tree/tree.hpp"
#include "query/session/commands/arguments.hpp"
#include "query/session/session.hpp"

namespace associon::query {

class CommandTable;

// Where a text runs.
struct Scope {
  Session& session;
  const CommandTable& commands;
  std::filesystem::path folder;  // of the script; empty for the current one
  unsigned depth = 0;            // of `.read`

  std::filesystem::path input_path(const std::string& word) const;
  std::filesystem::path output_path(const std::string& word) const;
  std::filesystem::path script_path(const std::string& word) const;
};

// One use of a command.
struct Invocation : Scope, Arguments {
  const language::Command& syntax;

  // Throws an Error that marks the arguments.
  [[noreturn]] void refuse(const std::string& message, const std::string& hint = {}) const;
  [[noreturn]] void refuse_usage() const;
};

struct CommandEntry {
  std::string name;
  // Also the grammar for completion: FILE, DIR, REL, RULE and COMMAND stand for those, and other words for themselves.
  std::string usage;
  std::string summary;
  std::string example;
  std::function<void(const Invocation&)> run;
  std::size_t least_words = 0;
  std::size_t most_words = 0;
  // Checks the arguments before the script runs. Throws Error.
  std::function<void(const Invocation&)> check;
  bool (*option_takes_value)(std::string_view option) = nullptr;
  // The relations that it writes, if it writes any; no list if it may write any.
  std::optional<std::vector<std::string>> (*writes)(const Invocation&) = nullptr;
  // An Atomic command runs inside Session::atomically. A script's transaction rules out a PromptOnly one.
  enum class Runs : std::uint8_t { Atomic, Anywhere, PromptOnly };
  Runs runs = Runs::Atomic;
  std::string details;  // for `.help NAME`
};

inline constexpr std::size_t kAnyNumber = ~std::size_t{0};
inline std::optional<std::vector<std::string>> writes_anything(const Invocation&) { return std::nullopt; }

// Drives dispatch, help and completion.
class CommandTable {
 public:
  CommandTable();

  void add(CommandEntry entry);
  void add_foreign(const Command& command);
  const std::vector<CommandEntry>& entries() const { return entries_; }
  const CommandEntry* find(std::string_view name) const;
  // Throws Error, with the nearest name, if there is none.
  const CommandEntry& at(std::string_view name, Place place) const;

 private:
  std::vector<CommandEntry> entries_;
};

// Splits and checks the arguments. Throws Error.
Invocation invocation_of(const Scope& scope, const language::Command& syntax);

// Each file of this folder adds its own commands.
void add_file_commands(CommandTable& table);
void add_dump_commands(CommandTable& table);
void add_listing_commands(CommandTable& table);
void add_schema_commands(CommandTable& table);
void add_inspection_commands(CommandTable& table);
void add_graph_command(CommandTable& table);
void add_maintenance_commands(CommandTable& table);
void add_control_commands(CommandTable& table);

// Warns, with the nearest name, if nothing has been said of the relation. It refuses instead if the relation is to be
// `written` to a file that has something in it, which a mistyped name must not cost.
void check_relation(const Invocation& call, const std::string& relation, const std::filesystem::path& written = {});
// The definition of that name. A program is also found without its ".dl". Refuses with the nearest name.
const matcher::Definition& definition_named(const Invocation& call, const std::string& name);

}  // namespace associon::query
