#include "storage/files/layout.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <deque>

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
constexpr std::size_t kLargestSampleForQuote = 8 << 20;
constexpr std::size_t kMostCommentsJudged = 400;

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
    if (take_back_data()) take_sample();
    if (is_plain_list()) take_as_list();
    if (!rival_.empty()) {
      reading_.notice(fmt::format("took {} as the delimiter, though {} fits too", excerpt(layout_.dialect.delimiter),
                                  excerpt(rival_)),
                      "choose with --delimiter");
    }
    SampleRows titles = SampleRows(rows_).first(options_.skip ? 0 : count_titles(rows_, format_, layout_.dialect));
    const SampleRows rows = SampleRows(rows_).subspan(titles.size());
    const bool named = take_commented_header(titles, rows);
    report_skipped(titles, rows, named);
    if (rows.empty()) return layout_;
    if (options_.skip && rows.front().marked() && usual_width(rows) != rows.front().cells.size()) {
      throw data_error("the line starts like a comment, and lacks the width of the rows",
                       "no comment is looked for after --skip: let it cover this line too",
                       layout_.lines + rows.front().line + 1);
    }
    layout_.width = rows.front().cells.size();
    take_header(rows, named);
    if (layout_.width == 1 && !reading_.report.header) layout_.width = usual_width(rows);
    find_decimal_mark(rows.subspan(reading_.report.header && !named ? 1 : 0));
    if (options_.columns.empty() && options_.select.empty()) note_stray_padding(rows);
    layout_.escapes = format_ == Format::Tsv && escapes_are_consistent(rows);
    if (layout_.width == 1 && delimiter_.empty() && !list_) suggest_delimiter(rows);
    return layout_;
  }

 private:
  struct Comment {
    std::string text;
    std::uint64_t line;  // lines above it
  };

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
        if (comments_.size() == kMostCommentsJudged) comments_.pop_front();
        comments_.push_back({std::string(line), layout_.lines});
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
      if (delimiter_.empty() && !whole && want < kLargestSampleForQuote && ends_in_first_rows(text_, format_)) continue;
      const FoundDelimiter found =
          delimiter_.empty() ? find_delimiter(text_, format_, options_.decimal_comma) : FoundDelimiter{delimiter_};
      rival_ = found.rival;
      Dialect& dialect = layout_.dialect = dialect_for(format_, found.best);
      if (dialect.quotes == Dialect::Quotes::Optional) dialect.width = first_guess_of_width();
      const std::size_t length = whole ? text_.size() : whole_rows(text_, dialect);
      rows_ = sample_rows(text_.substr(0, length), dialect, kRowsForLayout);
      if (whole || rows_.size() >= kFewestRows) break;
    }
    layout_.dialect.width = usual_width(rows_);
  }

  // It tells stray quotes from others, and so is needed before the rows are known.
  std::size_t first_guess_of_width() const {
    return text_.find('"') == std::string_view::npos ? 0
                                                     : usual_width(sample_rows(text_, layout_.dialect, kRowsForLayout));
  }

  std::vector<std::string> cells_of(std::string_view line) const {
    const std::string padded = std::string(line).append(kPadding, '\n');
    std::vector<SampleRow> rows = sample_rows({padded.data(), line.size()}, layout_.dialect, 1);
    return rows.empty() || !is_utf8(line) ? std::vector<std::string>() : std::move(rows.front().cells);
  }

  // The last lines that start like comments may be rows, as "% of total,5" is above "sum,20".
  bool take_back_data() {
    const std::size_t before = comments_.size();
    for (; !comments_.empty() && !rows_.empty() && judge_header(rows_) != Verdict::Yes;
         comments_.pop_back(), --skipped_) {
      const Comment& comment = comments_.back();
      const std::vector<std::string> cells = cells_of(comment.text);
      if (layout_.dialect.runs || cells.size() != layout_.dialect.width || !is_like_row(cells, rows_)) break;
      input_.unread(comment.text + std::string(layout_.lines - comment.line, '\n'));
      layout_.lines = comment.line;
    }
    return comments_.size() < before;
  }

  bool is_plain_list() const {
    return layout_.dialect.runs && delimiter_.empty() && !rows_.empty() && text_.find('\t') == std::string_view::npos &&
           is_list(rows_, options_.skip ? 0 : count_titles(rows_, format_, layout_.dialect));
  }

  void take_as_list() {
    if (layout_.dialect.width > 1) {
      reading_.warn("the lines have different numbers of words, so each was loaded as one cell",
                    "to split them at spaces, give --delimiter space; --delimiter tab keeps them whole");
    }
    list_ = true;
    layout_.dialect = {.quotes = Dialect::Quotes::Optional, .trim = true, .width = 1};
    rows_ = sample_rows(text_, layout_.dialect, kRowsForLayout);
  }

  bool is_header_wanted() const {
    if (options_.header) return *options_.header;
    return !std::ranges::all_of(options_.select, is_numeric) || (options_.names_needed && options_.target.empty());
  }

  // Where a header is asked for and the first row is none, the comment above it may be: "# chrom<TAB>start".
  bool take_commented_header(SampleRows& titles, SampleRows rows) {
    if (rows.empty() || !is_header_wanted()) return false;
    if (titles.empty() ? comments_.empty() : !titles.back().marked()) return false;
    std::string_view line = titles.empty() ? comments_.back().text : titles.back().text;
    line.remove_prefix(std::min(line.find_first_not_of(line.front()), line.size()));
    std::vector<std::string> names = cells_of(line.substr(std::min(line.find_first_not_of(' '), line.size())));
    if (names.size() != usual_width(rows)) return false;
    if (judge_header(rows) == Verdict::Yes) {
      std::vector<SampleRow> all{{.cells = names}};
      all.insert(all.end(), rows.begin(), rows.end());
      if (!could_be_row(rows.front().cells, rows.subspan(1))) return false;
      rival_header_ = judge_header(all) != Verdict::Yes;
      if (rival_header_) return false;
    }
    layout_.names = std::move(names);
    if (titles.empty()) {
      comments_.pop_back();
      --skipped_;
    } else {
      titles = titles.first(titles.size() - 1);
    }
    return true;
  }

  // A line is surely no data if a header stands below it, or if it does not fit the rows.
  void report_skipped(SampleRows titles, SampleRows rows, bool named) {
    for (const SampleRow& row : titles) count_skipped(row.text);
    if (skipped_ == 0) return;
    const std::size_t width = usual_width(rows);
    const auto title_fits = [&](const SampleRow& row) {
      const bool lone_word = layout_.dialect.runs && row.cells.size() == 1 && !row.gap_below;
      return !row.marked() && (lone_word || could_be_row(row.cells, rows));
    };
    const auto comment_fits = [&](const Comment& comment) {
      const std::vector<std::string> cells = cells_of(comment.text);
      return rows.empty() ? cells.size() > 1 : cells.size() == width && could_be_row(cells, rows);
    };
    const bool above_header =
        named || (!rows.empty() && options_.header != false && judge_header(rows) == Verdict::Yes);
    const bool doubtful =
        rival_header_ ||
        (!above_header && (std::ranges::any_of(titles, title_fits) || std::ranges::any_of(comments_, comment_fits)));
    reading_.note(
        {.level = doubtful ? FileNote::Level::Warning : FileNote::Level::Notice,
         .file = reading_.file,
         .message = fmt::format("skipped {} of title or comment, from {}", counted(skipped_, "line"), first_skipped_),
         .hint = "say how many lines to skip with --skip, which may be 0"});
  }

  // A missing cell says nothing about its column, and a date says as much as a number.
  Verdict verdict_on_header(SampleRows rows) const {
    if (options_.missing.empty() && options_.dates.empty()) return judge_header(rows);
    std::vector<SampleRow> plain(rows.begin(), rows.end());
    for (SampleRow& row : plain) {
      for (std::string& cell : row.cells) {
        if (options_.is_missing(cell)) cell.clear();
        if (std::ranges::any_of(options_.dates, [&](const DateFormat& date) { return date.to_iso(cell).has_value(); }))
          cell = "0";
      }
    }
    return judge_header(plain);
  }

  bool has_header(SampleRows rows) const {
    const SampleRow& first = rows.front();
    if (first.faulty && layout_.dialect.quotes == Dialect::Quotes::Strict) return false;  // the parser reports it
    if (options_.header) return *options_.header;
    if (is_header_wanted()) {
      if (options_.select.empty() && std::ranges::all_of(first.cells, is_numeric)) throw lack_of_names();
      return true;
    }
    if (format_ == Format::Facts) return false;
    const auto is_named = [&](const Column& column) { return find_column(column.name, first.cells).has_value(); };
    const bool sure = options_.target_is_binding || options_.names_needed;
    if (sure && !options_.target.empty() && std::ranges::all_of(options_.target, is_named)) return true;
    const Verdict verdict = verdict_on_header(rows);
    const std::uint64_t line = layout_.lines + first.line + 1;
    const std::string hint = "say which with --header or --no-header";
    if (options_.names_needed) return !std::ranges::all_of(first.cells, is_numeric);
    if (verdict == Verdict::Unsure)
      reading_.notice("took the first row as data, though it may be a header", hint, line);
    if (verdict == Verdict::Likely) reading_.warn("took the first row as a header, though it may be data", hint, line);
    return verdict >= Verdict::Likely;
  }

  // With `named`, a comment has given the names.
  void take_header(SampleRows rows, bool named) {
    const SampleRow& first = rows.front();
    std::size_t above = first.text.data() - text_.data();
    reading_.report.header = named || has_header(rows);
    if (named) {
      layout_.width = layout_.names.size();
    } else if (reading_.report.header) {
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

  // Spaces around cells, and a delimiter at the end of every row, are kept, but seldom meant.
  void note_stray_padding(SampleRows rows) const {
    const auto ends_bare = [](const SampleRow& row) { return row.cells.back().empty() && !row.quoted.back(); };
    if (!reading_.report.header && rows.size() > 1 && std::ranges::all_of(rows, ends_bare)) {
      reading_.notice("the rows end with a delimiter, so their last cell is the empty name",
                      "leave it out with --columns");
    }
    for (const SampleRow& row : rows) {
      for (std::size_t i = 0; i < row.cells.size(); ++i) {
        const absl::string_view bare = absl::StripAsciiWhitespace(row.cells[i]);
        if (row.quoted[i] || bare.size() == row.cells[i].size()) continue;
        if (is_numeric({bare.data(), bare.size()})) {
          return reading_.notice(fmt::format("{} is loaded as a name, because of its spaces", excerpt(row.cells[i])),
                                 "to load it as a number, give --types");
        }
        if (format_ != Format::Facts)
          return reading_.notice(fmt::format("{} keeps the spaces around it", excerpt(row.cells[i])));
      }
    }
  }

  // One path such as C:\Users shows that the file's backslashes are ordinary characters.
  bool escapes_are_consistent(SampleRows rows) const {
    std::string plain;
    for (const SampleRow& row : rows) {
      for (std::size_t i = 0; i < row.cells.size(); ++i) {
        if (!row.quoted[i] && !options_.is_missing(row.cells[i]) && !unescape(row.cells[i], plain)) return false;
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
  std::string rival_;          // another delimiter that fits
  bool rival_header_ = false;  // the last comment may be the header instead of the first row
  bool list_ = false;
  std::deque<Comment> comments_;  // the last of those that were dropped
  std::uint64_t skipped_ = 0;
  std::string first_skipped_;
};

}  // namespace

Layout find_layout(Reading& reading, InputFile& input, Format format) {
  return Surveyor(reading, input, format).survey();
}

}  // namespace associon::storage
