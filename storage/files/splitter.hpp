#pragma once

#include <cstdint>
#include <forward_list>
#include <string>
#include <string_view>
#include <vector>

// Cuts delimited text into rows and cells.
namespace associon::storage {

struct Dialect {
  // With Optional, a quote that does not enclose a whole cell is an ordinary character; with Strict it is a fault.
  enum class Quotes : std::uint8_t { None, Optional, Strict };

  std::string delimiter = "\t";
  Quotes quotes = Quotes::None;
  bool runs = false;      // any run of spaces and tabs separates cells
  bool trim = false;      // spaces around a cell are no part of it
  bool brackets = false;  // a delimiter inside [ ] separates nothing
  bool lone_cr = true;    // ends a line
  // How many cells the rows have, if that is known. With Optional quotes, a quote is then also an ordinary character if
  // the cell that it opens would join lines which each have this many.
  std::size_t width = 0;
};

// The length of the whole rows at the front of a text that goes on.
std::size_t whole_rows(std::string_view text, const Dialect& dialect);

// `text` with \t \n \r and \\ undone. False if it has a backslash that is none of these.
bool unescape(std::string_view text, std::string& plain);

struct Cell {
  std::string_view text;
  bool quoted = false;
};

class Splitter {
 public:
  enum class Fault : std::uint8_t { None, UnclosedQuote, TextAfterQuote };

  // `text` is followed by kPadding line feeds.
  Splitter(const Dialect& dialect, std::string_view text)
      : dialect_(dialect), begin_(text.data()), at_(text.data()), end_(text.data() + text.size()) {}

  bool done() const { return at_ >= end_; }
  // Splits the next row. Its cells last until the next call.
  const std::vector<Cell>& next();
  // These describe the last row.
  bool blank() const;
  bool trimmed() const { return trimmed_; }
  Fault fault() const { return fault_; }
  // A quoted cell of several lines that may be rows, and a quote that would have joined rows and was not taken as one.
  bool joined() const { return joined_; }
  bool parted() const { return parted_; }

  const char* position() const { return at_; }
  std::uint64_t lines() const { return lines_; }  // that are behind
  // Goes on at `position`, which is `lines` lines further.
  void jump(const char* position, std::uint64_t lines) {
    at_ = position;
    lines_ += lines;
  }

 private:
  bool at_line_end(const char* at) const { return *at == '\n' || (*at == '\r' && (dialect_.lone_cr || at[1] == '\n')); }
  const char* cell_end(const char* from) const;
  const char* bracketed_end(const char* end) const;
  void skip_padding();
  bool take_quoted();
  void take_plain();

  const Dialect& dialect_;
  const char* begin_;
  const char* at_;
  const char* end_;
  std::uint64_t lines_ = 0;
  std::vector<Cell> cells_;
  std::forward_list<std::string> unquoted_;  // of the cells that had doubled quotes
  bool trimmed_ = false;
  bool joined_ = false;
  bool parted_ = false;
  Fault fault_ = Fault::None;
};

}  // namespace associon::storage
