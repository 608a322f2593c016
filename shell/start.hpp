#pragma once

#include <variant>

#include "shell/usage.hpp"

// What the programs do before and after their shell runs.
namespace associon::shell {

// Prepares the process and reads the command line. The status is given if that was all there is to do.
std::variant<Arguments, Exit> start(int count, char** words);
// Runs no destructor: the database is closed, nothing is buffered, and the system frees memory faster.
[[noreturn]] void leave(Exit status);

}  // namespace associon::shell
