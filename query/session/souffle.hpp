#pragma once

#include <filesystem>
#include <string>

#include "query/session/session.hpp"

// Soufflé programs. Each is one sentence and one definition.
namespace associon::query {

// Defines the program under the file's name, loads its inputs and writes its outputs. One that runs once
// is not defined.
void run_souffle_file(Session& session, const std::filesystem::path& file);
// Inside Session::atomically. Reads and writes no file.
void define_souffle_text(Session& session, const std::string& name, const std::string& text);

}  // namespace associon::query
