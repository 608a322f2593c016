#include "storage/files/reading.hpp"

#include <absl/container/flat_hash_set.h>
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

// The positions of the target's columns in the file; none if the file is to be loaded in its own order.
std::vector<std::size_t> match_target(const Reading& reading, const std::vector<std::string>& names) {
  const std::vector<Column>& target = reading.options.target;
  std::vector<std::size_t> sources;
  std::vector<std::string> lacking;
  bool in_place = names.size() == target.size();
  for (std::size_t i = 0; i < target.size(); ++i) {
    const std::optional<std::size_t> source = find_column(target[i].name, names);
    const bool fresh = source && std::ranges::count(sources, *source) == 0;
    fresh ? sources.push_back(*source) : lacking.push_back(target[i].name);
    in_place = in_place && (!fresh || source == i);
  }
  if (!reading.options.target_is_binding && (!lacking.empty() || names.size() != target.size())) return {};
  if (lacking.empty()) {
    std::vector<std::string> left_out;
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (std::ranges::count(sources, i) == 0) left_out.push_back(names[i]);
    }
    if (!left_out.empty()) reading.notice("left out the columns that the relation lacks: " + excerpts(left_out));
    return sources;
  }
  const std::string message = fmt::format("the file has no column {}, which the relation declares", excerpts(lacking));
  const std::string hint = "give --columns in the relation's order; the file has " + excerpts(names);
  if (!in_place) throw data_error(message, hint);
  reading.warn(message + ", so its columns were taken by position", hint);
  return {};
}

}  // namespace

std::vector<std::string> column_words(const std::vector<std::string>& header) {
  std::vector<std::string> words;
  absl::flat_hash_set<std::string> taken;
  for (const std::string& name : header) {
    std::string word = bare_word(name);
    if (word.empty()) word = column_name({}, words.size());
    while (!taken.insert(word).second) word += fmt::format("_{}", words.size() + 1);
    words.push_back(std::move(word));
  }
  return words;
}

std::optional<std::size_t> find_column(const std::string& name, const std::vector<std::string>& header) {
  if (const auto same = std::ranges::find(header, name); same != header.end()) return same - header.begin();
  const std::vector<std::string> words = column_words(header);
  auto found = std::ranges::find(words, name);
  if (found == words.end()) {
    found = std::ranges::find_if(words, [&](const std::string& word) { return absl::EqualsIgnoreCase(word, name); });
  }
  return found == words.end() ? std::nullopt : std::optional<std::size_t>(found - words.begin());
}

Error lack_of_names() {
  return data_error("--declare needs the names of the columns, and the file has no header",
                    "declare the relation first, as in: relation edge(from, to).");
}

void Reading::note(const FileNote& note) const {
  if (sink.note) sink.note(note);
}

void Reading::notice(std::string message, std::string hint, std::uint64_t line) const {
  note({FileNote::Level::Notice, file, line, std::move(message), std::move(hint)});
}

void Reading::warn(std::string message, std::string hint, std::uint64_t line) const {
  note({FileNote::Level::Warning, file, line, std::move(message), std::move(hint)});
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
  const std::vector<Column>& target = reading.options.target;
  if (!chosen_ && !target.empty() && !names.empty()) {
    sources = match_target(reading, names);
    reading.report.matched = !sources.empty();
  }
  if (!chosen_ && !reading.report.matched) {
    sources.resize(declared_ ? columns.size() : width);
    std::iota(sources.begin(), sources.end(), 0);
  }
  if (declared_) row_width = sources.empty() ? 0 : std::ranges::max(sources) + 1;
  if (!target.empty() && (reading.options.target_is_binding || reading.report.matched)) {
    if (sources.size() != target.size()) {
      throw data_error(fmt::format("the rows have {}, and the relation declares {} for them",
                                   counted(sources.size(), "column"), target.size()),
                       "choose the columns with --columns");
    }
    if (columns.empty()) columns = target;
  }
  if (columns.empty()) columns.resize(sources.size());
  if (columns.size() != sources.size()) {
    throw data_error(fmt::format("{} for {}", counted(columns.size(), "type"), counted(sources.size(), "column")),
                     declared_ ? "" : "give --types one of name, number or any for each column that is loaded");
  }
  if (names.empty() && target.empty() && reading.options.names_needed) throw lack_of_names();
  if (declared_ || names.empty()) return;
  for (std::size_t i = 0; i < sources.size(); ++i) reading.report.names.push_back(columns[i].name = names[sources[i]]);
}

bool Selection::check_other_row(std::size_t cells) const {
  if (declared_ && cells > row_width) return !chosen_ && row_width > 0;
  throw data_error(fmt::format("the row has {} instead of {}", counted(cells, "column"), row_width));
}

std::string Selection::title(std::size_t index) const {
  const std::string& name = columns[index].name;
  return fmt::format("column {}{}", sources[index] + 1, name.empty() ? "" : " (" + excerpt(name) + ")");
}

std::string Selection::surplus_warning() const {
  return fmt::format("the row has more than the {} of the relation; the others are ignored",
                     counted(row_width, "column"));
}

}  // namespace associon::storage
