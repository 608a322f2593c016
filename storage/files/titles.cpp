#include "storage/files/titles.hpp"

#include <absl/strings/str_split.h>

#include <algorithm>
#include <functional>

namespace associon::storage {
namespace {

constexpr std::size_t kMostTitles = 6;

// Whether the row is one of data whose tabs became spaces.
bool has_spaces_for_tabs(const SampleRow& row, const SampleRow& model, const Dialect& dialect) {
  if (dialect.delimiter != "\t" || row.gap_below) return false;
  const std::vector<std::string> words = absl::StrSplit(row.cells.front(), ' ', absl::SkipEmpty());
  return std::ranges::equal(words, model.cells, {}, is_numeric, is_numeric);
}

bool is_title(SampleRows rows, std::size_t width, Format format, const Dialect& dialect) {
  const SampleRow& row = rows.front();
  const SampleRows below = rows.subspan(1);
  const bool above_numbers = is_numeric_column(below, 0);
  if (row.marked() && (row.cells.size() != width || (format == Format::Facts && above_numbers))) return true;
  if (width < 2 || is_numeric(row.cells.front()) || (row.faulty && row.cells.size() > 1)) return false;
  if (row.cells.size() == 1) return !has_spaces_for_tabs(row, below.back(), dialect);
  if (row.cells.size() != width) return row.gap_below || (dialect.runs && above_numbers);
  // A spreadsheet pads its title with empty cells.
  const bool padded = std::all_of(row.cells.begin() + 1, row.cells.end(), std::mem_fn(&std::string::empty));
  return padded && !row.quoted.back() && format != Format::Facts && judge_header(below) >= Verdict::Likely;
}

bool has_only_numbers(SampleRows rows, std::size_t column) {
  const auto is_word = [&](const SampleRow& row) {
    return column < row.cells.size() && !row.cells[column].empty() && !is_numeric(row.cells[column]);
  };
  return is_numeric_column(rows, column) && std::ranges::none_of(rows, is_word);
}

}  // namespace

bool is_plain_comment(std::string_view line) {
  if (!line.starts_with('#') && !line.starts_with('%')) return false;
  const std::size_t text = line.find_first_not_of(line.front());
  return text > 1 || line[text] == ' ';
}

std::size_t count_titles(SampleRows rows, Format format, const Dialect& dialect) {
  const std::size_t width = usual_width(rows);
  std::size_t count = 0;
  for (std::size_t unmarked = 0; count + 1 < rows.size() && unmarked < kMostTitles; ++count) {
    if (!is_title(rows.subspan(count), width, format, dialect)) break;
    unmarked += rows[count].marked() ? 0 : 1;
  }
  return count;
}

bool could_be_row(const std::vector<std::string>& cells, SampleRows body) {
  for (std::size_t i = 0; i < cells.size(); ++i) {
    if (!cells[i].empty() && !is_numeric(cells[i]) && has_only_numbers(body, i)) return false;
  }
  return true;
}

bool is_like_row(const std::vector<std::string>& cells, SampleRows body) {
  bool number = false;
  for (std::size_t i = 0; i < cells.size(); ++i)
    number = number || (is_numeric(cells[i]) && is_numeric_column(body, i));
  return number && could_be_row(cells, body);
}

bool is_list(SampleRows rows, std::size_t titles) {
  const SampleRows body = rows.subspan(titles);
  const std::size_t width = usual_width(body);
  for (std::size_t i = 0; i < width; ++i) {
    if (is_numeric_column(body, i)) return false;
  }
  if (width == 1) return true;
  const bool set_apart = titles > 0 && (rows[titles - 1].gap_below || judge_header(body) == Verdict::Yes);
  const SampleRows judged = set_apart ? body : rows;
  const auto is_odd = [&](const SampleRow& row) { return row.cells.size() != width && !row.marked(); };
  return 10 * static_cast<std::size_t>(std::ranges::count_if(judged, is_odd)) > judged.size();
}

}  // namespace associon::storage
