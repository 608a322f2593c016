#include "storage/files/cell_rules.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "storage/files/data_error.hpp"
#include "storage/files/dates.hpp"

namespace associon::storage {

CellRules::CellRules(const Reading& reading, const Selection& selection)
    : reading_(reading),
      selection_(selection),
      any_(!reading.options.missing.empty() || !reading.options.dates.empty()),
      seen_(reading.options.dates.empty() ? 0 : selection.columns.size()) {}

std::optional<Id> CellRules::apply(std::string_view cell, std::size_t index) const {
  if (reading_.options.is_missing(cell)) return reading_.dictionary.name("");
  if (seen_.empty() || cell.empty() || selection_.columns[index].type == ColumnType::Number) return std::nullopt;
  Seen& seen = seen_[index];
  for (const DateFormat& format : reading_.options.dates) {
    if (const std::optional<std::string> date = format.to_iso(cell)) {
      if (!seen.date) seen.date = true;
      return reading_.dictionary.name(*date);
    }
  }
  if (!seen.other && !seen.other.exchange(true)) seen.example = cell;
  return std::nullopt;
}

void CellRules::finish() const {
  for (std::size_t i = 0; i < seen_.size(); ++i) {
    if (!seen_[i].date || !seen_[i].other) continue;
    reading_.warn(fmt::format("{} has dates, and cells such as {} that do not fit --dates and stay as they are",
                              selection_.title(i), excerpt(seen_[i].example)),
                  "check the order of day and month; --dates and --missing may be given several times");
  }
  if (!seen_.empty() && reading_.report.rows > 0 &&
      std::ranges::none_of(seen_, [](const Seen& seen) { return seen.date.load(); })) {
    reading_.warn("no cell fits --dates", "the format must cover the whole cell, as %d/%m/%Y does 31/01/2024");
  }
}

}  // namespace associon::storage
