#include "query/session/preferences.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace associon::query {
namespace {

std::size_t position_of(std::string_view word, const std::vector<std::string>& choices, std::string_view what) {
  const auto found = std::ranges::find(choices, word);
  if (found != choices.end()) return found - choices.begin();
  throw storage::Error(storage::Fault::Program, fmt::format("{} is not {}", word, what), {},
                       fmt::format("use one of {}", fmt::join(choices, ", ")));
}

}  // namespace

std::vector<std::string> Preferences::names() { return {"maps", "boxes", "reports"}; }

std::vector<std::string> Preferences::values(std::string_view name) {
  if (name == "maps") return {"tails", "pairs"};
  if (name == "boxes") return {"auto", "sparse", "dense"};
  if (name == "reports") return {"text", "json"};
  return {};
}

void Preferences::set(std::string_view name, std::string_view value) {
  const std::size_t setting = position_of(name, names(), "a setting");
  chosen_.at(setting) = position_of(value, values(name), fmt::format("a value of {}", name));
}

std::string Preferences::text() const {
  std::string lines;
  std::size_t setting = 0;
  for (const std::string& name : names()) lines += fmt::format("{} {}\n", name, values(name)[chosen_.at(setting++)]);
  return lines;
}

}  // namespace associon::query
