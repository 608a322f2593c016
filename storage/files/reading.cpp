#include "storage/files/reading.hpp"

#include <absl/strings/match.h>
#include <absl/strings/numbers.h>
#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "storage/files/data_error.hpp"

namespace associon::storage {
namespace {

// A name in its own case goes before a position, and a position before a name in another case.
std::size_t position_of(const std::string& wanted, const std::vector<std::string>& names, std::size_t width) {
  auto found = std::ranges::find(names, wanted);
  if (std::size_t position = 0; found == names.end() && absl::SimpleAtoi(wanted, &position)) {
    if (position >= 1 && position <= width) return position - 1;
    throw data_error(fmt::format("there is no column {}: the rows have {}", position, counted(width, "column")),
                     "--columns counts from 1");
  }
  if (found == names.end()) {
    found = std::ranges::find_if(names, [&](const std::string& name) { return absl::EqualsIgnoreCase(name, wanted); });
  }
  if (found != names.end()) return found - names.begin();
  throw data_error("there is no column named " + excerpt(wanted),
                   names.empty() ? "the file names no columns; give --columns their positions, counted from 1"
                                 : "the columns are " + excerpts(names));
}

}  // namespace

void Reading::notice(std::string message, std::string hint, std::uint64_t line) const {
  if (sink.note) sink.note({FileNote::Level::Notice, file, line, std::move(message), std::move(hint)});
}

void Reading::warn(std::string message, std::string hint, std::uint64_t line) const {
  if (sink.note) sink.note({FileNote::Level::Warning, file, line, std::move(message), std::move(hint)});
}

void Reading::note_numeric_text(std::string_view example) const {
  if (example.empty()) return;
  notice(fmt::format("text such as {} is loaded as a name", excerpt(example)), "to load it as a number, give --types");
}

void Reading::deliver(const RowBatch& rows) {
  guard.check();
  if (rows.count > 0) sink.rows(rows);
  report.rows += rows.count;
}

Selection::Selection(Reading& reading, const std::vector<std::string>& names, std::size_t width)
    : columns(reading.options.columns),
      row_width(width),
      declared_(reading.options.declared),
      chosen_(!reading.options.select.empty()) {
  for (const std::string& wanted : reading.options.select) {
    sources.push_back(position_of(wanted, names, declared_ ? SIZE_MAX : width));
  }
  if (declared_ && sources.size() > columns.size()) sources.resize(columns.size());
  if (!chosen_) {
    sources.resize(declared_ ? columns.size() : width);
    std::iota(sources.begin(), sources.end(), 0);
  }
  if (declared_) row_width = sources.empty() ? 0 : std::ranges::max(sources) + 1;
  if (columns.empty()) columns.resize(sources.size());
  if (columns.size() != sources.size()) {
    throw data_error(fmt::format("{} for {}", counted(columns.size(), "type"), counted(sources.size(), "column")),
                     declared_ ? "" : "give --types one of name, number or any for each column that is loaded");
  }
  if (declared_ || names.empty()) return;
  for (std::size_t i = 0; i < sources.size(); ++i) reading.report.names.push_back(columns[i].name = names[sources[i]]);
}

bool Selection::check_other_row(std::size_t cells) const {
  if (declared_ && cells > row_width) return !chosen_ && row_width > 0;
  throw data_error(fmt::format("the row has {} instead of {}", counted(cells, "column"), row_width));
}

std::string Selection::surplus_warning() const {
  return fmt::format("the row has more than the {} of the relation; the others are ignored",
                     counted(row_width, "column"));
}

}  // namespace associon::storage
