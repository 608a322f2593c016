#include "storage/files/layout.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>

#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/dialects.hpp"
#include "storage/files/sample.hpp"
#include "storage/files/titles.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kSampleBytes = 32 << 10;
constexpr std::size_t kRowsForLayout = 400;
constexpr std::size_t kFewestRows = 8;

std::string_view without_line_end(std::string_view line) { return line.substr(0, line.find_last_not_of("\r\n") + 1); }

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
        if (delimiter_.empty()) delimiter_.push_back(line[4]);
      } else if (!options_.skip && is_plain_comment(line)) {
        count_skipped(line);
      } else if (line.find_first_not_of(' ') != std::string_view::npos) {
        return;
      }
    }
  }

  void take_sample() {
    FoundDelimiter found{delimiter_};
    for (std::size_t want = kSampleBytes;; want *= 4) {
      const std::string_view ahead = input_.peek(want);
      const bool whole = input_.ended() && ahead.size() <= want;
      padded_ = ahead.substr(0, whole ? want : whole_lines(ahead.substr(0, want), true));
      padded_.append(kPadding, '\n');
      text_ = {padded_.data(), padded_.size() - kPadding};
      require_utf8(text_, layout_.lines);
      if (delimiter_.empty()) found = find_delimiter(text_, format_, options_.decimal_comma);
      layout_.dialect = dialect_for(format_, found.best);
      const std::size_t length = whole ? text_.size() : whole_rows(text_, layout_.dialect);
      rows_ = sample_rows(text_.substr(0, length), layout_.dialect, kRowsForLayout);
      if (whole || rows_.size() >= kFewestRows) break;
    }
    if (!found.rival.empty()) {
      reading_.notice(
          fmt::format("took {} as the delimiter, though {} fits too", excerpt(found.best), excerpt(found.rival)),
          "choose with --delimiter");
    }
  }

  SampleRows without_titles(SampleRows rows) {
    const std::size_t titles = count_titles(rows, format_, layout_.dialect);
    for (const SampleRow& row : rows.first(titles)) count_skipped(row.text);
    return rows.subspan(titles);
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
      if (!splits_evenly(text_, dialect_for(format_, candidate)) || (candidate == "," && options_.decimal_comma))
        continue;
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
