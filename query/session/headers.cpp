#include "query/session/headers.hpp"

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "storage/files/reading.hpp"

namespace associon::query {

std::optional<Report> check_header(Session& session, Id relation, const storage::ReadOptions& options,
                                   const storage::ReadReport& report) {
  if (report.rows == 0) return std::nullopt;
  storage::Store& store = session.store();
  const std::string key = fmt::format("header/{}", session.dictionary().text(relation));
  const auto note = store.notes().find(key);
  const bool noted = note != store.notes().end();
  const bool fresh = std::ranges::all_of(store.relations_named(relation), [](const storage::Relation* part) {
    return part->empty() || part->key().part != storage::Part::Stored;
  });
  const std::vector<std::string> words = storage::column_words(report.names);
  if (fresh || !noted) {
    if (!words.empty()) store.set_note(key, fmt::format("{}", fmt::join(words, " ")));
    if (words.empty() && noted) store.set_note(key, std::nullopt);
    return std::nullopt;
  }

  const std::vector<std::string> before = absl::StrSplit(note->second, ' ');
  const auto is_name = [](const std::string& column) { return !std::ranges::all_of(column, absl::ascii_isdigit); };
  if (report.matched || before.size() != words.size() || std::ranges::any_of(options.select, is_name))
    return std::nullopt;
  std::vector<std::string> order;
  bool moved = false;
  for (std::size_t i = 0; i < before.size(); ++i) {
    const std::optional<std::size_t> found = storage::find_column(before[i], words);
    if (found) order.push_back(report.names[*found]);
    moved = moved || found.value_or(i) != i;
  }
  if (!moved) return std::nullopt;
  return Report{
      .level = Report::Level::Warning,
      .message = fmt::format("the columns are in another order than in the file that {} was first loaded from, "
                             "which had {}",
                             session.dictionary().text(relation), fmt::join(before, ", ")),
      .hint = order.size() == before.size()
                  ? fmt::format("to load them in that order, give --columns '{}'", fmt::join(order, ","))
                  : "put them in order with --columns"};
}

}  // namespace associon::query
