#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/files/splitter.hpp"

// The first rows of a delimited file, and what they suggest about it.
namespace associon::storage {

// Starts as a comment does, though it may be data such as #ff0000.
inline bool is_marked(std::string_view line) { return line.starts_with('#') || line.starts_with('%'); }

struct SampleRow {
  std::vector<std::string> cells;
  std::vector<bool> quoted;
  std::string_view text;   // as in the file, with its line end
  std::uint64_t line = 0;  // lines before it in the sample
  bool faulty = false;     // a quote is out of place
  bool gap_below = false;  // a blank row follows

  bool marked() const { return is_marked(text); }
};
using SampleRows = std::span<const SampleRow>;

// The first `most` rows that are not blank. `text` is followed by kPadding line feeds.
std::vector<SampleRow> sample_rows(std::string_view text, const Dialect& dialect, std::size_t most);

// The number of cells that most rows have, the larger in a tie. Marked rows count only if there are no others.
std::size_t usual_width(SampleRows rows);
// With either decimal mark.
bool is_numeric(std::string_view cell);
// Whether nearly all of the column's cells that are not empty are numbers.
bool is_numeric_column(SampleRows rows, std::size_t column);

struct DecimalCells {
  explicit DecimalCells(SampleRows rows);

  std::size_t points = 0;
  std::size_t commas = 0;
  std::size_t other_commas = 0;  // cells with a comma that are no numbers
  std::string example;           // with a decimal comma
};

enum class Verdict : std::uint8_t { No, Unsure, Likely, Yes };
// Whether the first row names the columns.
Verdict judge_header(SampleRows rows);

}  // namespace associon::storage
