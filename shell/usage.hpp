#pragma once

#include <associon/associon.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace associon::shell {

enum class Exit : int { Success = 0, Failure = 1, Usage = 2, Interrupted = 130 };

// What is written for a Soufflé program in place of running it.
struct Generation {
  enum class Is : std::uint8_t { Nothing, Executable, Source, Folder };
  Is is = Is::Nothing;
  std::string target;
};

// What the command line asks for.
struct Arguments {
  struct Script {
    bool is_file = false;
    std::string source;  // a path, or the text of an -e
  };

  Options options;
  std::vector<Script> scripts;  // in the order given
  std::vector<std::pair<std::string, Argument>> parameters;
  std::optional<std::string> format;
  bool header = false;
  bool stay = false;  // -i
  bool quiet = false;
  bool keep_going = false;
  std::optional<Generation> generation;
  std::vector<std::string> warnings;  // of flags that are not honoured
};

// For the parsers.
struct UsageError {
  std::string message;
};
Exit answer_with(std::string_view text);
Exit refuse_usage(std::string_view program, std::string_view message);

}  // namespace associon::shell
