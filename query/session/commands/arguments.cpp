#include "query/session/commands/arguments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "query/language/scan/quoted.hpp"

namespace associon::query {
namespace {

constexpr std::string_view kSpaces = " \t\r";

class Splitter {
 public:
  Splitter(std::string_view line, storage::Place place) : rest_(line), place_(place) {}

  bool more() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(kSpaces), rest_.size()));
    return !rest_.empty();
  }
  bool at_option() const { return rest_.starts_with("--"); }

  Arguments::Option option(bool (*takes_value)(std::string_view)) {
    Arguments::Option option{std::string(take(rest_.find_first_of(" \t\r=")))};
    const bool joined = rest_.starts_with('=');
    if (joined) take(1);
    if (!joined && !takes_value(option.name)) return option;
    if (!joined && !more()) fail(fmt::format("{} needs a value", option.name));
    option.value = word();
    return option;
  }

  std::string word() {
    if (rest_.starts_with('"')) return escaped_word();
    if (!rest_.starts_with('\'')) return std::string(take(rest_.find_first_of(kSpaces)));
    const std::size_t end = rest_.find('\'', 1);
    if (end == std::string_view::npos) fail("a quote is not closed");
    return std::string(take(end + 1).substr(1, end - 1));
  }

 private:
  std::string escaped_word() {
    std::string word;
    take(1);
    for (;;) {
      std::size_t end = 0;
      while (end < rest_.size() && rest_[end] != '"' && !rest_.substr(end).starts_with("\\x"))
        end += rest_[end] == '\\' ? 2 : 1;
      if (end >= rest_.size()) fail("a quote is not closed");
      if (language::unquote(fmt::format("\"{}\"", take(end)), word)) refuse_escape();
      if (take(1) == "\"") return word;
      const std::string_view digits = take(3).substr(1);
      std::uint8_t byte = 0;
      if (std::from_chars(digits.begin(), digits.end(), byte, 16).ptr - digits.begin() != 2) refuse_escape();
      word += static_cast<char>(byte);
    }
  }

  [[noreturn]] void refuse_escape() const {
    fail("a quoted word has a wrong escape", "write a backslash as \\\\, or use single quotes");
  }

  std::string_view take(std::size_t count) {
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  [[noreturn]] void fail(const std::string& message, const std::string& hint = {}) const {
    throw storage::Error(storage::Fault::Program, message, place_, hint);
  }

  std::string_view rest_;
  storage::Place place_;
};

}  // namespace

Arguments split_arguments(std::string_view line, storage::Place place, bool (*takes_value)(std::string_view)) {
  Arguments arguments;
  for (Splitter splitter(line, place); splitter.more();) {
    if (takes_value != nullptr && splitter.at_option()) {
      arguments.options.push_back(splitter.option(takes_value));
    } else {
      arguments.words.push_back(splitter.word());
    }
  }
  return arguments;
}

}  // namespace associon::query
