#pragma once

#include <cstdint>
#include <string>
#include <utility>

// Readers of the values of options. Each throws Wanted for a text that is not one.
namespace associon::shell {

struct Wanted {
  std::string what;
};

std::uint64_t read_whole(const std::string& text, std::uint64_t least, std::uint64_t most = UINT64_MAX);
double read_seconds(const std::string& text);
std::uint64_t read_size(const std::string& text);
std::string read_folder(const std::string& text);
std::string read_format(const std::string& text);
// NAME=VALUE
std::pair<std::string, std::string> read_parameter(const std::string& text);

}  // namespace associon::shell
