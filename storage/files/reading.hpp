#pragma once

#include <string>
#include <vector>

#include "storage/files/read.hpp"
#include "storage/support/error.hpp"

namespace associon::storage {

class InputFile;

// One call of read_facts, as the reader of each format sees it.
struct Reading {
  std::string file;
  const ReadOptions& options;
  Dictionary& dictionary;
  const Guard& guard;
  const ReadSink& sink;
  ReadReport report;

  void note(const FileNote& note) const;
  void notice(std::string message, std::string hint = {}, std::uint64_t line = 0) const;
  void warn(std::string message, std::string hint = {}, std::uint64_t line = 0) const;
  // For a format that keeps text and numbers apart. Nothing if `example` is empty.
  void note_numeric_text(std::string_view example) const;
  void deliver(const RowBatch& rows);
};

// Which of a file's columns are kept, and as what.
struct Selection {
  // From the options, for a file of `width` columns that has `names` for all of them or for none. Fills in the report's
  // names. Throws Error if the options do not fit the file.
  Selection(Reading& reading, const std::vector<std::string>& names, std::size_t width);
  Selection() = default;  // of no column

  // Throws Error unless a row of that many cells fits. True if it has cells to ignore with a warning.
  bool check_row(std::size_t cells) const { return cells != row_width && check_other_row(cells); }
  std::string surplus_warning() const;
  // `column 3 ("price")`, for the `index`-th that is kept.
  std::string title(std::size_t index) const;

  std::vector<std::size_t> sources;  // positions in the file
  std::vector<Column> columns;
  std::size_t row_width = 0;  // of the file; for declared columns, the least that will do

 private:
  bool check_other_row(std::size_t cells) const;

  bool declared_ = false;
  bool chosen_ = false;
};

// Where a header has the column of this name: as it is, or else as a bare word, or else in another case.
std::optional<std::size_t> find_column(const std::string& name, const std::vector<std::string>& header);
// Distinct bare words for the names of a header.
std::vector<std::string> column_words(const std::vector<std::string>& header);
// For a file that has to name its columns, and does not.
Error lack_of_names();

void read_delimited(Reading& reading, InputFile& input, Format format);
void read_json(Reading& reading, InputFile& input, Format format);
void read_lines(Reading& reading, InputFile& input);
void read_rdf(Reading& reading, InputFile& input, Format format);
void read_sqlite(Reading& reading);

}  // namespace associon::storage
