#include "shell/option_values.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "shell/display/console.hpp"

namespace associon::shell {
namespace {

// The positive number that the text starts with, else 0, and what follows it.
std::pair<double, std::string> split_quantity(const std::string& text) {
  double number = 0;
  const char* end = text.data() + text.size();
  const char* stop = std::from_chars(text.data(), end, number).ptr;
  return {std::isfinite(number) && number > 0 ? number : 0, std::string(stop, end)};
}

}  // namespace

std::uint64_t read_whole(const std::string& text, std::uint64_t least, std::uint64_t most) {
  std::uint64_t number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number);
  if (error == std::errc() && stop == end && number >= least && number <= most) return number;
  throw Wanted{most == UINT64_MAX ? fmt::format("a whole number from {} up", least)
                                  : fmt::format("a whole number from {} to {}", least, most)};
}

double read_seconds(const std::string& text) {
  const auto [seconds, unit] = split_quantity(text);
  if (seconds == 0 || !(unit.empty() || unit == "s")) throw Wanted{"a positive number of seconds"};
  return seconds;
}

std::uint64_t read_size(const std::string& text) {
  auto [bytes, unit] = split_quantity(text);
  for (char& letter : unit) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  bool known = unit.empty() || unit == "b";
  double factor = 1;
  for (const std::string prefix : {"k", "m", "g", "t"}) {
    factor *= 1024;
    if (unit != prefix && unit != prefix + "b" && unit != prefix + "ib") continue;
    bytes *= factor;
    known = true;
  }
  if (!known || bytes < 1 || bytes >= 0x1p63) throw Wanted{"a size such as 512M or 1.5G"};
  return static_cast<std::uint64_t>(bytes);
}

std::string read_folder(const std::string& text) {
  if (text.empty()) throw Wanted{"a folder"};
  return text;
}

std::string read_format(const std::string& text) {
  std::string listed;
  for (const std::string& name : format_names()) {
    if (name == text) return text;
    listed += (listed.empty() ? "" : ", ") + name;
  }
  throw Wanted{"one of " + listed};
}

std::pair<std::string, std::string> read_parameter(const std::string& text) {
  const auto in_word = [](unsigned char byte) { return std::isalnum(byte) != 0 || byte == '_' || byte >= 0x80; };
  const auto equals = std::ranges::find_if_not(text, in_word);
  if (equals == text.begin() || equals == text.end() || *equals != '=') throw Wanted{"NAME=VALUE, as in n=5"};
  return {{text.begin(), equals}, {equals + 1, text.end()}};
}

}  // namespace associon::shell
