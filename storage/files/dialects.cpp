#include "storage/files/dialects.hpp"

#include <algorithm>
#include <array>

#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/sample.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kRowsForDelimiter = 40;
constexpr std::array kCandidates{"\t", ";", ",", "|", " "};

// As when a wrong delimiter cuts through a quoted cell.
bool has_stray_quote(const SampleRow& row) {
  for (std::size_t i = 0; i < row.cells.size(); ++i) {
    if (!row.quoted[i] && row.cells[i].find('"') != std::string::npos) return true;
  }
  return false;
}

// The share of the rows that have the usual width; 0 if that is one cell, or the delimiter is missing from too many.
double regularity(SampleRows rows, bool expected) {
  const std::size_t width = usual_width(rows);
  const bool all_marked = std::ranges::all_of(rows, &SampleRow::marked);
  double counted = 0;
  double split = 0;
  double regular = 0;
  for (const SampleRow& row : rows) {
    if (row.marked() && !all_marked) continue;
    // To a wrong delimiter, each line of a long quoted cell is a row.
    const double lines = std::max<std::uint64_t>(count_lines(row.text), 1);
    counted += lines;
    split += row.cells.size() > 1 && !row.faulty ? lines : 0;
    if (row.cells.size() == width && !row.faulty) regular += has_stray_quote(row) ? lines / 2 : lines;
  }
  return width > 1 && (expected || split * 2 > counted) ? regular / counted : 0;
}

}  // namespace

Dialect dialect_for(Format format, const std::string& delimiter) {
  Dialect dialect{delimiter};
  dialect.runs = delimiter == " ";
  if (format == Format::Facts) return dialect;
  dialect.quotes = format == Format::Csv ? Dialect::Quotes::Strict : Dialect::Quotes::Optional;
  dialect.trim = delimiter.find_first_of(" \t") == std::string::npos;
  return dialect;
}

Dialect declared_dialect(Format format, const std::string& given) {
  const bool quotes = format == Format::Csv;
  Dialect dialect{!given.empty() ? given : quotes ? "," : "\t"};
  if (dialect.delimiter.find_first_of(quotes ? "\"\r\n" : "\r\n") != std::string::npos) {
    throw data_error("the delimiter cannot be " + excerpt(given));
  }
  dialect.quotes = quotes ? Dialect::Quotes::Strict : Dialect::Quotes::None;
  dialect.brackets = !quotes && dialect.delimiter.find(',') != std::string::npos;
  dialect.lone_cr = false;
  return dialect;
}

FoundDelimiter find_delimiter(std::string_view text, Format format, bool decimal_comma) {
  if (format == Format::Facts || format == Format::Tsv) return {"\t"};
  const std::string expected = format == Format::Csv ? "," : " ";
  const bool commas_are_marks = decimal_comma && text.find('"') == std::string_view::npos;
  std::string best = commas_are_marks && format == Format::Csv ? ";" : expected;
  double best_score = 0;
  bool only_decimal_commas = false;
  std::string rival;
  for (const std::string candidate : kCandidates) {
    if (candidate == " " ? format == Format::Csv : text.find(candidate) == std::string_view::npos) continue;
    if (candidate == "," && (commas_are_marks || only_decimal_commas)) continue;
    const auto rows = sample_rows(text, dialect_for(format, candidate), kRowsForDelimiter);
    const double score = regularity(rows, candidate == expected);
    if (score == 0 || score < best_score) continue;
    if (score == best_score) {
      // Spaces are common inside cells, and so are commas between tabs.
      if (candidate == " " || (best == "\t" && format != Format::Csv)) continue;
      rival = candidate;
      if (candidate == expected) std::swap(best, rival);
      continue;
    }
    best = candidate;
    best_score = score;
    rival.clear();
    only_decimal_commas = DecimalCells(rows).other_commas == 0;
  }
  return {best, rival};
}

bool ends_in_first_rows(std::string_view text, Format format) {
  if (format == Format::Facts || format == Format::Tsv) return false;
  return std::ranges::any_of(kCandidates, [&](const char* candidate) {
    const Dialect dialect = dialect_for(format, candidate);
    const std::size_t length = whole_rows(text, dialect);
    return length < whole_lines(text, true) &&
           sample_rows(text.substr(0, length), dialect, kRowsForDelimiter).size() < kRowsForDelimiter;
  });
}

bool splits_evenly(std::string_view text, const Dialect& dialect) {
  return regularity(sample_rows(text, dialect, kRowsForDelimiter), false) >= 0.9;
}

}  // namespace associon::storage
