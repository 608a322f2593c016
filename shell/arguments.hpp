#pragma once

#include <variant>

#include "shell/usage.hpp"

namespace associon::shell {

// Answers --help, --version and wrong usage itself, and then gives the exit status.
std::variant<Arguments, Exit> parse_arguments(int count, char** words);

}  // namespace associon::shell
