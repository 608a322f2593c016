#pragma once

#include "shell/usage.hpp"

namespace associon::shell {

// Checks the one program of the arguments and writes what their generation asks for, in place of running it.
Exit generate(const Arguments& arguments);

}  // namespace associon::shell
