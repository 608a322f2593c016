#include "query/diagnostics/nearest.hpp"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <numeric>
#include <vector>

namespace associon::query {
namespace {

constexpr std::size_t kLongestWord = 100;

// Insertions, removals, changes and swaps of neighbours.
std::size_t slips(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string suggest(std::string_view word, std::span<const std::string> candidates) {
  if (word.size() > kLongestWord) return {};
  const std::string wanted = absl::AsciiStrToLower(std::string(word));
  std::size_t too_many = (word.size() + 1) / 3 + 1;
  const std::string* best = nullptr;
  for (const std::string& candidate : candidates) {
    if (candidate == word || candidate.size() >= word.size() + too_many) continue;
    const std::size_t count = slips(wanted, absl::AsciiStrToLower(candidate));
    if (count >= too_many) continue;
    too_many = count;
    best = &candidate;
  }
  return best == nullptr ? "" : "did you mean " + *best + "?";
}

}  // namespace associon::query
