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
  return padded && !row.quoted.back() && format != Format::Facts && judge_header(below) == Verdict::Yes;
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

}  // namespace associon::storage
