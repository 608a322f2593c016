#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "storage/support/error.hpp"

namespace associon::query {

// The rest of a command's line. Words are apart by spaces. Double quotes take JSON's escapes and \xNN for a byte,
// single quotes take none, and a quoted word is never an option.
struct Arguments {
  struct Option {
    std::string name;  // with its dashes
    std::string value;
  };
  std::vector<std::string> words;
  std::vector<Option> options;
};

// Without `takes_value` there are no options. An option's value follows it, or an `=`. Throws Error.
Arguments split_arguments(std::string_view line, storage::Place place, bool (*takes_value)(std::string_view option));

}  // namespace associon::query
