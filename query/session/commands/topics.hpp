#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// The pages of `.help` that are about the language.
namespace associon::query {

std::vector<std::string> help_topics();
std::optional<std::string> help_topic(std::string_view name);

}  // namespace associon::query
