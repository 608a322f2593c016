#pragma once

#include <string_view>

#include "query/session/commands/command.hpp"

namespace associon::query {

// What could end the line. In a command, that follows from the command's usage.
Completions complete(const Scope& scope, std::string_view line);

}  // namespace associon::query
