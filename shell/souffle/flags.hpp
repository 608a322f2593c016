#pragma once

#include <span>
#include <string>
#include <variant>

#include "shell/usage.hpp"

// Soufflé's command line.
namespace associon::shell {

struct SouffleFlag {
  const char* name;
  char letter;        // 0 if it has none
  const char* value;  // null if it takes none
  const char* help;   // null if it only tunes Soufflé, and so does nothing
  // Throws Wanted for a bad value, and UsageError for what cannot be honoured.
  void (*take)(Arguments& arguments, const std::string& value);
};

// All but --help and --version.
std::span<const SouffleFlag> souffle_flags();

// Applies what the flags mean together, once all are read. Throws UsageError.
void settle_souffle_flags(Arguments& arguments);

// For `associon --souffle`, which takes only these flags and one program. The first word is skipped.
std::variant<Arguments, Exit> parse_souffle_arguments(std::span<char*> words);
// For `associon --compiled FLAGS -- FILE ARGUMENTS`, which is how an executable that -o wrote starts.
std::variant<Arguments, Exit> parse_compiled_arguments(std::span<char*> words);

}  // namespace associon::shell
