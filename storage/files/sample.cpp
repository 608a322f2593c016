#include "storage/files/sample.hpp"

#include <absl/strings/ascii.h>

#include <algorithm>
#include <map>
#include <unordered_set>

#include "storage/files/cell.hpp"

namespace associon::storage {
namespace {

// Words that name columns far more often than they are values.
constexpr std::string_view kLabels =
    " actor address age airport amount ancestor author callee caller category child city class code col column comment "
    "company cost count country course customer date department dependency depends dept desc description dest "
    "destination distance dst email employee end father first friend from group id index item key kind label language "
    "last location manager member module mother movie name node note notes number object origin owner package parent "
    "part path person phone predicate price product project quantity region relation role score size source src start "
    "state status student subject surname tag target task team text time title to type url user val value version "
    "weight word year zip ";

// "user_id", "FromNodeId", "First Name" and "c1", but not "user17" or "New York".
bool is_label(std::string_view cell) {
  std::string word;
  for (std::size_t at = 0; at < cell.size(); ++at) {
    if (absl::ascii_isdigit(cell[at])) continue;
    const bool boundary = at > 0 && (!absl::ascii_isalpha(cell[at - 1]) ||
                                     (absl::ascii_isupper(cell[at]) && absl::ascii_islower(cell[at - 1])));
    if (!absl::ascii_isalpha(cell[at])) continue;
    if (boundary) word.clear();
    word += absl::ascii_tolower(cell[at]);
  }
  return !word.empty() && kLabels.find(' ' + word + ' ') != std::string_view::npos;
}

// What is written in a column of numbers where there is none, or one in another spelling.
bool stands_for_number(std::string_view cell) {
  const std::string word = ' ' + absl::AsciiStrToLower(std::string(cell)) + ' ';
  const std::size_t first = cell.find_first_not_of("+-.$(");
  return first == std::string_view::npos || absl::ascii_isdigit(cell[first]) ||
         std::string_view(" ? na n/a nan null nil none inf -inf unknown \\n ").find(word) != std::string_view::npos;
}

bool has_digit(std::string_view cell) { return std::ranges::any_of(cell, absl::ascii_isdigit); }
bool is_plain_label(std::string_view cell) { return !has_digit(cell) && is_label(cell); }
bool is_capitalised(std::string_view cell) { return !cell.empty() && absl::ascii_isupper(cell.front()); }

// Whether the column has cells that are not empty, and at least four in five of them pass.
bool mostly(SampleRows rows, std::size_t column, bool (*passes)(std::string_view)) {
  std::size_t filled = 0;
  std::size_t passed = 0;
  for (const SampleRow& row : rows) {
    if (column >= row.cells.size() || row.cells[column].empty()) continue;
    ++filled;
    passed += passes(row.cells[column]) ? 1 : 0;
  }
  return filled > 0 && passed * 5 >= filled * 4;
}

// What the cells of a first row say about it.
struct Evidence {
  Evidence(const std::vector<std::string>& first, SampleRows body) {
    std::unordered_set<std::string_view> below;
    for (const SampleRow& row : body) below.insert(row.cells.begin(), row.cells.end());
    for (std::size_t column = 0; column < first.size(); ++column) {
      const std::string& cell = first[column];
      if (cell.empty()) continue;
      ++filled;
      if (is_numeric(cell)) {
        ++numbers;
        years += cell.size() == 4 && (cell.starts_with("19") || cell.starts_with("20")) ? 1 : 0;
        continue;
      }
      if (below.contains(cell)) {
        ++recurring;
        continue;
      }
      // Labels such as node1 count only if the cells below are not more of the same.
      const bool digits_below = mostly(body, column, has_digit);
      const bool own_default = cell == "c" + std::to_string(column + 1);
      const bool more_below = (has_digit(cell) && (digits_below || body.empty())) ||
                              (body.size() > 1 && mostly(body, column, is_plain_label));
      labels += (is_label(cell) || own_default) && !more_below ? 1 : 0;
      above_numbers += is_numeric_column(body, column) && !stands_for_number(cell) ? 1 : 0;
      const bool capitals_below = absl::ascii_islower(cell.front()) && mostly(body, column, is_capitalised);
      unlike += body.size() > 2 && (capitals_below || (digits_below && !has_digit(cell))) ? 1 : 0;
    }
  }

  std::size_t filled = 0;
  std::size_t numbers = 0;
  std::size_t years = 0;
  std::size_t recurring = 0;
  std::size_t labels = 0;
  std::size_t above_numbers = 0;
  std::size_t unlike = 0;  // of another shape than the cells below
};

}  // namespace

std::vector<SampleRow> sample_rows(std::string_view text, const Dialect& dialect, std::size_t most) {
  std::vector<SampleRow> rows;
  for (Splitter splitter(dialect, text); !splitter.done() && rows.size() < most;) {
    const std::size_t begin = splitter.position() - text.data();
    const std::uint64_t line = splitter.lines();
    const std::vector<Cell>& cells = splitter.next();
    if (splitter.blank()) {
      if (!rows.empty()) rows.back().gap_below = true;
      continue;
    }
    SampleRow& row = rows.emplace_back();
    for (const Cell& cell : cells) {
      row.cells.emplace_back(cell.text);
      row.quoted.push_back(cell.quoted);
    }
    row.text = text.substr(begin, splitter.position() - text.data() - begin);
    row.line = line;
    row.faulty = splitter.fault() != Splitter::Fault::None;
  }
  return rows;
}

std::size_t usual_width(SampleRows rows) {
  const bool all_marked = std::ranges::all_of(rows, &SampleRow::marked);
  std::map<std::size_t, std::size_t> counts;
  for (const SampleRow& row : rows) counts[row.cells.size()] += all_marked || !row.marked() ? 1 : 0;
  std::pair<std::size_t, std::size_t> best;
  for (const auto& [width, count] : counts) best = std::max(best, {count, width});
  return best.second;
}

bool is_numeric(std::string_view cell) { return spelled_number(cell, DecimalMark::Either).has_value(); }

bool is_numeric_column(SampleRows rows, std::size_t column) { return mostly(rows, column, is_numeric); }

DecimalCells::DecimalCells(SampleRows rows) {
  for (const SampleRow& row : rows) {
    for (const std::string& cell : row.cells) {
      const bool comma = cell.find(',') != std::string::npos;
      if (!is_numeric(cell)) {
        other_commas += comma ? 1 : 0;
      } else if (comma) {
        if (commas++ == 0) example = cell;
      } else {
        points += cell.find('.') != std::string::npos ? 1 : 0;
      }
    }
  }
}

// Losing a row of data is worse than gaining a header as a row, so a header needs evidence.
Verdict judge_header(SampleRows rows) {
  const Evidence seen(rows.front().cells, rows.subspan(1));
  if (seen.filled == 0) return Verdict::No;
  if (seen.numbers > 0) {
    if (seen.labels == 0 && seen.above_numbers == 0) return Verdict::No;
    const bool by_year = seen.years == seen.numbers && seen.years > 1 && seen.labels + seen.years == seen.filled;
    return by_year ? Verdict::Yes : Verdict::Unsure;
  }
  if (seen.above_numbers > 0 || seen.labels * 2 > seen.filled) return Verdict::Yes;
  if (seen.recurring > 0) return seen.labels > 0 ? Verdict::Unsure : Verdict::No;
  const bool words =
      std::ranges::none_of(rows.front().cells, [](auto& cell) { return has_digit(cell) || stands_for_number(cell); });
  return seen.unlike > 0 && words ? Verdict::Likely : Verdict::Unsure;
}

}  // namespace associon::storage
