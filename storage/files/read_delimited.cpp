#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "storage/files/cell_rules.hpp"
#include "storage/files/chunks.hpp"
#include "storage/files/column_watch.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/layout.hpp"
#include "storage/files/sample.hpp"
#include "storage/files/value_queue.hpp"

namespace associon::storage {
namespace {

struct Digits {
  unsigned count;
  std::uint64_t value;
};

// The digits that the eight bytes at `at` start with, without a branch.
inline Digits eight_digits(const char* at) {
  std::uint64_t word = 0;
  std::memcpy(&word, at, sizeof word);
  word ^= 0x3030'3030'3030'3030;
  const unsigned count = std::countr_zero(((word + 0x7676'7676'7676'7676) | word) & 0x8080'8080'8080'8080) / 8;
  const unsigned half_shift = 32 - 4 * count;
  word = word << half_shift << half_shift;
  word = (word * (10 * 0x100 + 1) >> 8) & 0x00FF'00FF'00FF'00FF;
  word = (word * (100 * 0x1'0000 + 1) >> 16) & 0x0000'FFFF'0000'FFFF;
  return {count, word * (10'000 * 0x1'0000'0000 + 1) >> 32};
}

// Reads a plain integer that is its own id and not negative. Returns its end, or null if there is none.
inline const char* small_integer(const char* at, Id& id) {
  static constexpr std::array<std::uint64_t, 9> kPowers{1,       10,        100,        1'000,      10'000,
                                                        100'000, 1'000'000, 10'000'000, 100'000'000};
  Digits digits = eight_digits(at);
  if (digits.count == 8) {
    const Digits more = eight_digits(at + 8);
    digits = {8 + more.count, digits.value * kPowers[more.count] + more.value};
  }
  if (digits.count == 0 || digits.value > INT32_MAX || (*at == '0' && digits.count > 1)) return nullptr;
  id = static_cast<Id>(digits.value);
  return at + digits.count;
}

bool takes_integers(const Column& column) {
  return column.type != ColumnType::Name && column.type != ColumnType::Coded;
}

// Turns the rows of one chunk into ids.
class RowParser {
 public:
  RowParser(const Reading& reading, const Layout& layout, const Selection& selection, const CellRules& rules,
            std::string_view chunk, Parsed& into)
      : dictionary_(reading.dictionary),
        declared_(reading.options.declared),
        layout_(layout),
        selection_(selection),
        rules_(rules),
        chunk_(chunk),
        splitter_(layout.dialect, chunk),
        escapes_(layout.escapes && chunk.find('\\') != std::string_view::npos),
        queue_(dictionary_, selection.columns.size(), into.ids),
        into_(into) {}

  void run() {
    const char delimiter = layout_.dialect.delimiter.front();
    const bool integers = !rules_.any() && layout_.dialect.delimiter.size() == 1 &&
                          (delimiter < '0' || delimiter > '9') && !selection_.columns.empty() &&
                          selection_.row_width == selection_.columns.size() &&
                          std::ranges::is_sorted(selection_.sources, std::less_equal()) &&
                          std::ranges::all_of(selection_.columns, takes_integers);
    try {
      while (!splitter_.done()) {
        if (integers) take_integer_rows(delimiter);
        if (!splitter_.done()) take_row();
      }
    } catch (Error& error) {
      if (error.fault == Fault::Data) error.line = line_;
      throw;
    }
    queue_.flush();
    into_.lines = splitter_.lines();
  }

 private:
  // Takes rows for as long as they hold nothing but small integers.
  void take_integer_rows(char delimiter) {
    const std::size_t width = selection_.columns.size();
    const char* row = splitter_.position();
    std::size_t rows = 0;
    for (;; ++rows) {
      const char* at = row;
      std::size_t column = 0;
      for (Id id = 0; (at = small_integer(at, id)) != nullptr; ++at) {
        into_.ids.push_back(id);
        if (++column == width || *at != delimiter) break;
      }
      if (at != nullptr && *at == '\r') ++at;
      if (at == nullptr || column != width || *at != '\n') {
        into_.ids.resize(into_.ids.size() - column);
        break;
      }
      row = at + 1;
    }
    splitter_.jump(row, rows);
    into_.rows += rows;
  }

  void take_row() {
    line_ = splitter_.lines() + 1;
    const std::vector<Cell>& cells = splitter_.next();
    if (splitter_.fault() != Splitter::Fault::None && layout_.dialect.quotes == Dialect::Quotes::Strict) refuse_quote();
    if (is_blank(cells)) return cells.size() > 1 && cells.size() == selection_.row_width ? mark(kEmptyRow) : void();
    if (cells.size() != selection_.row_width) check_width(cells);
    if (splitter_.trimmed()) mark(kAltered);
    if (splitter_.joined()) mark(kJoined);
    if (splitter_.parted()) mark(kParted);
    for (std::size_t i = 0; i < selection_.sources.size(); ++i) take_cell(cells[selection_.sources[i]], i);
    ++into_.rows;
  }

  bool is_blank(const std::vector<Cell>& cells) const {
    const std::string_view first = cells.front().text;
    if (!first.empty() && first.front() != ' ') return false;
    if (!declared_) return splitter_.blank();
    const bool fits =
        selection_.columns.empty() || (selection_.row_width == 1 && selection_.columns[0].type == ColumnType::Name);
    return cells.size() == 1 && first.empty() && !fits;
  }

  void mark(Mark kind) const {
    if (into_.marks[kind] == 0) into_.marks[kind] = line_;
  }

  void take_cell(const Cell& cell, std::size_t index) {
    std::string_view text = cell.text;
    if (const std::optional<Id> ruled = rules_.value_of(text, index)) return into_.ids.push_back(*ruled);
    if (escapes_ && !cell.quoted && text.find('\\') != std::string_view::npos && unescape(text, unescaped_)) {
      mark(kAltered);
      text = unescaped_;
    }
    // Such text outlasts its row, and can be read beyond its end.
    const bool in_chunk = std::less_equal()(chunk_.data(), text.data()) && std::less()(text.data(), chunk_.end());
    const Column& column = selection_.columns[index];
    if (column.type == ColumnType::Name) return take_name(text, index, in_chunk);
    if (Id id = 0; in_chunk && takes_integers(column) && small_integer(text.data(), id) == text.end()) {
      return into_.ids.push_back(id);
    }
    if (column.type != ColumnType::Any) {
      return into_.ids.push_back(typed_value(dictionary_, text, column, selection_.sources[index], layout_.mark));
    }
    const auto number = text.empty() || text.front() > '9' ? std::nullopt : spelled_number(text, layout_.mark);
    if (!number) return take_name(text, index, in_chunk);
    if (!number->plain) {
      into_.spellings.resize(into_.ids.size());
      into_.spellings.push_back(static_cast<std::uint32_t>(std::hash<std::string_view>{}(text)) | 1);
    }
    queue_.add(number->value);
  }

  void take_name(std::string_view text, std::size_t column, bool in_chunk) {
    in_chunk ? queue_.add(text, column) : into_.ids.push_back(dictionary_.name(text));
  }

  [[noreturn]] void refuse_quote() const {
    throw data_error(
        splitter_.fault() == Splitter::Fault::UnclosedQuote ? "a quote that opens in this row is never closed"
                                                            : "a quoted cell goes on after its closing quote",
        declared_ ? "write a quote inside quotes twice"
                  : "write a quote inside quotes twice; if quotes are ordinary characters, give --format facts "
                    "and --delimiter");
  }

  void check_width(const std::vector<Cell>& cells) {
    if (layout_.trailing_delimiter && cells.size() == selection_.row_width + 1 && cells.back().text.empty()) return;
    try {
      if (selection_.check_row(cells.size())) mark(kSurplus);
    } catch (const Error& error) {
      if (!declared_ && !cells.front().quoted && is_marked(cells.front().text)) {
        throw data_error(error.what(),
                         "comments are skipped only above the data, and not after --skip: "
                         "remove the line, or let --skip cover it");
      }
      const bool spaces = layout_.dialect.delimiter == "\t" && words_in(cells) >= selection_.row_width;
      if (spaces && cells.size() < selection_.row_width) {
        throw data_error(
            std::string(error.what()) + "; it has spaces where tabs belong",
            declared_ ? "put a tab between columns" : "put a tab between columns, or give --delimiter space");
      }
      const std::string delimiter = layout_.dialect.runs ? "spaces" : excerpt(layout_.dialect.delimiter);
      throw data_error(error.what(), "columns are separated by " + delimiter +
                                         (declared_ ? "" : "; mend the row, or give --delimiter or --skip"));
    }
  }

  static std::size_t words_in(const std::vector<Cell>& cells) {
    std::size_t words = cells.size();
    for (const Cell& cell : cells) words += std::ranges::count(cell.text, ' ');
    return words;
  }

  Dictionary& dictionary_;
  bool declared_;
  const Layout& layout_;
  const Selection& selection_;
  const CellRules& rules_;
  std::string_view chunk_;
  Splitter splitter_;
  bool escapes_;
  ValueQueue queue_;
  std::string unescaped_;
  std::uint64_t line_ = 0;
  Parsed& into_;
};

class DelimitedParser final : public ChunkParser {
 public:
  DelimitedParser(const Reading& reading, const Layout& layout, const Selection& selection, Format format)
      : reading_(reading), layout_(layout), selection_(selection), rules_(reading, selection) {
    for (std::size_t i = 0; i < selection.columns.size(); ++i) {
      if (selection.columns[i].type == ColumnType::Any)
        watches_.emplace_back(reading, selection, i, format != Format::Facts);
    }
  }

  std::size_t whole_rows(std::string_view text) const override { return storage::whole_rows(text, layout_.dialect); }
  void parse(std::string_view chunk, bool /*last*/, Parsed& into) const override {
    RowParser(reading_, layout_, selection_, rules_, chunk, into).run();
  }
  void inspect(Parsed& batch) override {
    for (ColumnWatch& watch : watches_) watch.inspect(batch);
  }
  void finish() const {
    rules_.finish();
    for (const ColumnWatch& watch : watches_) watch.finish();
  }

 private:
  const Reading& reading_;
  const Layout& layout_;
  const Selection& selection_;
  CellRules rules_;
  std::vector<ColumnWatch> watches_;
};

}  // namespace

void read_delimited(Reading& reading, InputFile& input, Format format) {
  const Layout layout = find_layout(reading, input, format);
  if (layout.width == 0 && !reading.options.declared) return;
  const Selection selection(reading, layout.names, layout.width);
  DelimitedParser parser(reading, layout, selection, format);
  const Marks marks = read_chunks(reading, input, layout.lines, selection, parser);
  parser.finish();
  if (marks[kJoined] != 0) {
    reading.warn("a cell in quotes joins several lines, which may be rows",
                 "if quotes are ordinary characters, give --format facts", marks[kJoined]);
  }
  if (marks[kParted] != 0) {
    reading.warn("a quote was taken as an ordinary character, since the lines that it would join are whole rows",
                 "if it opens a cell of several lines, give --format csv and --delimiter", marks[kParted]);
  }
  if (marks[kEmptyRow] != 0) {
    // Spreadsheets write such rows for gaps, but they do not write .facts files.
    reading.note({format == Format::Facts ? FileNote::Level::Warning : FileNote::Level::Notice, reading.file,
                  marks[kEmptyRow], "rows whose cells are all empty were skipped"});
  }
  const std::uint64_t altered = marks[kAltered];
  if (altered == 0) return;
  if (layout.dialect.trim) {
    reading.notice("spaces around cells were dropped", "a cell in quotes keeps its spaces", altered);
  } else {
    reading.notice(R"(\t, \n, \r and \\ were read as escapes)",
                   "if backslashes are ordinary characters, give --format csv --delimiter tab", altered);
  }
}

}  // namespace associon::storage
