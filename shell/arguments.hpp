#pragma once

#include <associon/associon.hpp>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace associon::shell {

enum class Exit : int { Success = 0, Failure = 1, Usage = 2, Interrupted = 130 };

// What the command line asks for.
struct Arguments {
  struct Script {
    bool is_file = false;
    std::string source;  // a path, or the text of an -e
  };

  Options options;
  std::vector<Script> scripts;  // in the order given
  std::vector<std::pair<std::string, std::string>> parameters;
  std::optional<std::string> format;
  bool header = false;
  bool stay = false;  // -i
  bool quiet = false;
};

// Answers --help, --version and wrong usage itself, and then gives the exit status.
std::variant<Arguments, Exit> parse_arguments(int count, char** words);

}  // namespace associon::shell
