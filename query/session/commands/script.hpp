#pragma once

#include <filesystem>

#include "query/language/tree/tree.hpp"
#include "query/session/commands/command.hpp"

// From a text to its sentences and commands, run in turn.
namespace associon::query {

struct Parsed {
  Loan source;
  language::Script script;
};

// Throws a Refusal with all the syntax errors.
Parsed parse_script(Session& session, Source source);
// Throws a Refusal with all that is refused before anything runs. A script for later may use any variable.
void check_script(const Scope& scope, const Parsed& parsed, bool for_later = false);
// Runs a checked script as one transaction.
void run_script(const Scope& scope, const Parsed& parsed);
// A script, which gives the scope its folder, or a Soufflé program.
void run_file(Scope scope, const std::filesystem::path& file);
// As at the prompt: each sentence or command is checked and run by itself, up to the first error.
void run_typed(const Scope& scope, Source source);

}  // namespace associon::query
