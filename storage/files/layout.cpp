#include "storage/files/layout.hpp"

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <fmt/core.h>

#include <algorithm>

#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/sample.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kSampleBytes = 32 << 10;
constexpr std::size_t kRowsForDelimiter = 40;
constexpr std::size_t kRowsForLayout = 400;
constexpr std::size_t kFewestRows = 8;
constexpr std::size_t kMostTitles = 6;

std::string_view without_line_end(std::string_view line) { return line.substr(0, line.find_last_not_of("\r\n") + 1); }

// "# text", "#" and "####", and the same with % as in the files of graph collections.
bool is_plain_comment(std::string_view line) {
  if (!line.starts_with('#') && !line.starts_with('%')) return false;
  const std::size_t text = line.find_first_not_of(line.front());
  return text > 1 || line[text] == ' ';
}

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
    ++counted;
    split += row.cells.size() > 1 && !row.faulty ? 1 : 0;
    if (row.cells.size() == width && !row.faulty) regular += has_stray_quote(row) ? 0.5 : 1;
  }
  return width > 1 && (expected || split * 2 > counted) ? regular / counted : 0;
}

struct DecimalCells {
  explicit DecimalCells(SampleRows rows) {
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

  std::size_t points = 0;
  std::size_t commas = 0;
  std::size_t other_commas = 0;  // cells with a comma that are no numbers
  std::string example;           // with a decimal comma
};

class Surveyor {
 public:
  Surveyor(Reading& reading, InputFile& input, Format format)
      : reading_(reading), options_(reading.options), input_(input), format_(format), delimiter_(options_.delimiter) {}

  Layout survey() {
    layout_.lines = input_.drop_lines(options_.skip.value_or(0));
    if (options_.declared) {
      layout_.dialect = declared_dialect(format_, delimiter_);
      reading_.report.header = options_.header.value_or(false);
      if (reading_.report.header) drop_line();
      return layout_;
    }
    drop_preamble();
    take_sample();
    SampleRows rows = rows_;
    if (!options_.skip) rows = without_titles(rows);
    if (skipped_ > 0) {
      reading_.notice(fmt::format("skipped {} of title or comment, from {}", counted(skipped_, "line"), first_skipped_),
                      "say how many lines to skip with --skip, which may be 0");
    }
    if (rows.empty()) return layout_;
    layout_.width = rows.front().cells.size();
    take_header(rows);
    if (layout_.width == 1 && !reading_.report.header) layout_.width = usual_width(rows);
    find_decimal_mark(rows.subspan(reading_.report.header ? 1 : 0));
    if (options_.columns.empty() && options_.select.empty()) note_stray_padding(rows);
    layout_.escapes = format_ == Format::Tsv && escapes_are_consistent(rows);
    if (layout_.width == 1 && delimiter_.empty()) suggest_delimiter(rows);
    return layout_;
  }

 private:
  void drop_line() { layout_.lines += input_.drop_lines(1); }

  void count_skipped(std::string_view line) {
    if (skipped_++ > 0) return;
    first_skipped_ = excerpt(without_line_end(line.substr(0, utf8_prefix(line))));
  }

  // Blank lines, plain comments and the `sep=;` that tells a spreadsheet the delimiter.
  void drop_preamble() {
    for (; !input_.peek_line().empty(); drop_line()) {
      const std::string_view line = without_line_end(input_.peek_line());
      if (format_ != Format::Facts && line.size() == 5 && line.starts_with("sep=") && absl::ascii_isascii(line[4]) &&
          !absl::ascii_isalnum(line[4]) && line[4] != '"') {
        if (delimiter_.empty()) delimiter_ = line.substr(4);
      } else if (!options_.skip && is_plain_comment(line)) {
        count_skipped(line);
      } else if (line.find_first_not_of(' ') != std::string_view::npos) {
        return;
      }
    }
  }

  void take_sample() {
    for (std::size_t want = kSampleBytes;; want *= 4) {
      const std::string_view ahead = input_.peek(want);
      const bool whole = input_.ended() && ahead.size() <= want;
      padded_ = ahead.substr(0, whole ? want : whole_lines(ahead.substr(0, want), true));
      padded_.append(kPadding, '\n');
      text_ = {padded_.data(), padded_.size() - kPadding};
      require_utf8(text_, layout_.lines);
      layout_.dialect = dialect_for(format_, delimiter_.empty() ? find_delimiter() : delimiter_);
      const std::size_t length = whole ? text_.size() : whole_rows(text_, layout_.dialect);
      rows_ = sample_rows(text_.substr(0, length), layout_.dialect, kRowsForLayout);
      if (whole || rows_.size() >= kFewestRows) break;
    }
    if (!rival_.empty()) {
      reading_.notice(fmt::format("took {} as the delimiter, though {} fits too", excerpt(layout_.dialect.delimiter),
                                  excerpt(rival_)),
                      "choose with --delimiter");
    }
  }

  std::string find_delimiter() {
    if (format_ == Format::Facts || format_ == Format::Tsv) return "\t";
    const std::string expected = format_ == Format::Csv ? "," : " ";
    const bool commas_are_marks = options_.decimal_comma && text_.find('"') == std::string_view::npos;
    std::string best = commas_are_marks && format_ == Format::Csv ? ";" : expected;
    double best_score = 0;
    bool only_decimal_commas = false;
    rival_.clear();
    for (const std::string candidate : {"\t", ";", ",", "|", " "}) {
      if (candidate == " " ? format_ == Format::Csv : text_.find(candidate) == std::string_view::npos) continue;
      if (candidate == "," && (commas_are_marks || only_decimal_commas)) continue;
      const auto rows = sample_rows(text_, dialect_for(format_, candidate), kRowsForDelimiter);
      const double score = regularity(rows, candidate == expected);
      if (score == 0 || score < best_score) continue;
      if (score == best_score) {
        // Spaces are common inside cells, and so are commas between tabs.
        if (candidate == " " || (best == "\t" && format_ != Format::Csv)) continue;
        rival_ = candidate;
        if (candidate == expected) std::swap(best, rival_);
        continue;
      }
      best = candidate;
      best_score = score;
      rival_.clear();
      only_decimal_commas = DecimalCells(rows).other_commas == 0;
    }
    return best;
  }

  // Whether the row is one of data whose tabs became spaces.
  bool has_spaces_for_tabs(const SampleRow& row, const SampleRow& model) const {
    if (layout_.dialect.delimiter != "\t" || row.gap_below) return false;
    const std::vector<std::string> words = absl::StrSplit(row.cells.front(), ' ', absl::SkipEmpty());
    return std::ranges::equal(words, model.cells, {}, is_numeric, is_numeric);
  }

  bool is_title(SampleRows rows, std::size_t width) const {
    const SampleRow& row = rows.front();
    const SampleRows below = rows.subspan(1);
    const bool above_numbers = is_numeric_column(below, 0);
    if (row.marked() && (row.cells.size() != width || (format_ == Format::Facts && above_numbers))) return true;
    if (width < 2 || is_numeric(row.cells.front()) || (row.faulty && row.cells.size() > 1)) return false;
    if (row.cells.size() == 1) return !has_spaces_for_tabs(row, below.back());
    if (row.cells.size() != width) return row.gap_below || (layout_.dialect.runs && above_numbers);
    // A spreadsheet pads its title with empty cells.
    const bool padded = std::all_of(row.cells.begin() + 1, row.cells.end(), std::mem_fn(&std::string::empty));
    return padded && !row.quoted.back() && format_ != Format::Facts && judge_header(below) == Verdict::Yes;
  }

  SampleRows without_titles(SampleRows rows) {
    const std::size_t width = usual_width(rows);
    for (std::size_t titles = 0; rows.size() > 1 && titles < kMostTitles && is_title(rows, width);) {
      titles += rows.front().marked() ? 0 : 1;
      count_skipped(rows.front().text);
      rows = rows.subspan(1);
    }
    return rows;
  }

  bool has_header(SampleRows rows) const {
    if (rows.front().faulty && layout_.dialect.quotes == Dialect::Quotes::Strict)
      return false;  // the parser reports it
    if (options_.header) return *options_.header;
    if (!std::ranges::all_of(options_.select, is_numeric)) return true;
    const Verdict verdict = format_ == Format::Facts ? Verdict::No : judge_header(rows);
    if (verdict == Verdict::Unsure) {
      reading_.notice("took the first row as data, though it may be a header", "say which with --header or --no-header",
                      layout_.lines + rows.front().line + 1);
    }
    return verdict == Verdict::Yes;
  }

  void take_header(SampleRows rows) {
    const SampleRow& first = rows.front();
    std::size_t above = first.text.data() - text_.data();
    reading_.report.header = has_header(rows);
    if (reading_.report.header) {
      above += first.text.size();
      layout_.names = first.cells;
      const auto ends_empty = [&](const SampleRow& row) {
        return row.cells.size() < layout_.width || row.cells.back().empty();
      };
      if (layout_.width > 1 && std::ranges::all_of(rows, ends_empty)) {
        layout_.names.resize(--layout_.width);
      }
      layout_.trailing_delimiter = std::ranges::all_of(rows.subspan(1), [&](const SampleRow& row) {
        return row.cells.size() == layout_.width + 1 && row.cells.back().empty();
      });
    }
    input_.drop(above);
    layout_.lines += count_lines(text_.substr(0, above));
  }

  void find_decimal_mark(SampleRows rows) {
    if (options_.decimal_comma) layout_.mark = DecimalMark::Comma;
    if (options_.decimal_comma || format_ == Format::Facts) return;
    const DecimalCells seen(rows);
    const bool semicolons = layout_.dialect.delimiter == ";";
    if (semicolons && seen.commas > 0 && seen.commas >= seen.points) {
      layout_.mark = DecimalMark::Comma;
      reading_.notice(fmt::format("took the comma in {} as the decimal mark", excerpt(seen.example)),
                      "keep such cells as they are with --types name,…");
    } else if (seen.commas > 0 && options_.columns.empty()) {
      reading_.notice(fmt::format("cells such as {} are loaded as names", excerpt(seen.example)),
                      "if the comma is a decimal mark, give --decimal-comma");
    } else if (semicolons && seen.points == 0) {
      layout_.mark = DecimalMark::Either;  // the decimals are further down, if there are any
    }
  }

  // Spaces beside numbers, and a delimiter at the end of every row, are kept, but seldom meant.
  void note_stray_padding(SampleRows rows) const {
    const auto ends_bare = [](const SampleRow& row) { return row.cells.back().empty() && !row.quoted.back(); };
    if (!reading_.report.header && rows.size() > 1 && std::ranges::all_of(rows, ends_bare)) {
      reading_.notice("the rows end with a delimiter, so their last cell is the empty name",
                      "leave it out with --columns");
    }
    for (const SampleRow& row : rows) {
      for (std::size_t i = 0; i < row.cells.size(); ++i) {
        const absl::string_view bare = absl::StripAsciiWhitespace(row.cells[i]);
        if (row.quoted[i] || bare.size() == row.cells[i].size() || !is_numeric({bare.data(), bare.size()})) continue;
        return reading_.notice(fmt::format("{} is loaded as a name, because of its spaces", excerpt(row.cells[i])),
                               "to load it as a number, give --types");
      }
    }
  }

  // One path such as C:\Users shows that the file's backslashes are ordinary characters.
  static bool escapes_are_consistent(SampleRows rows) {
    std::string plain;
    for (const SampleRow& row : rows) {
      for (std::size_t i = 0; i < row.cells.size(); ++i) {
        if (!row.quoted[i] && !unescape(row.cells[i], plain)) return false;
      }
    }
    return true;
  }

  // For a file of one column that may be meant to have more.
  void suggest_delimiter(SampleRows rows) const {
    if (rows.size() < 2 || rows.back().quoted.front()) return;
    for (const std::string candidate : {",", ";", " "}) {
      const auto split = sample_rows(text_, dialect_for(format_, candidate), kRowsForDelimiter);
      if (regularity(split, false) < 0.9 || (candidate == "," && options_.decimal_comma)) continue;
      const bool spaces = candidate == " ";
      return reading_.warn(
          fmt::format("the rows have one column, but each has {} where {} may belong",
                      spaces ? "spaces" : excerpt(candidate), format_ == Format::Csv ? "commas" : "tabs"),
          fmt::format("to split them, give --delimiter {}", spaces ? "space" : excerpt(candidate)));
    }
  }

  Reading& reading_;
  const ReadOptions& options_;
  InputFile& input_;
  Format format_;
  std::string delimiter_;  // if it is given
  std::string rival_;      // fits as well as the delimiter found
  Layout layout_;
  std::string padded_;
  std::string_view text_;  // the sample, in padded_
  std::vector<SampleRow> rows_;
  std::uint64_t skipped_ = 0;
  std::string first_skipped_;
};

}  // namespace

Layout find_layout(Reading& reading, InputFile& input, Format format) {
  return Surveyor(reading, input, format).survey();
}

}  // namespace associon::storage
