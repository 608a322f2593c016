#pragma once

#include <span>
#include <string>
#include <string_view>

namespace associon::query {

// "did you mean NAME?" for the candidate that is the fewest slips away from `word`; empty if none is close.
std::string suggest(std::string_view word, std::span<const std::string> candidates);

}  // namespace associon::query
