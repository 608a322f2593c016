#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "storage/files/dates.hpp"
#include "storage/files/format.hpp"
#include "storage/files/raw_input.hpp"
#include "storage/support/guard.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::storage {

// What is left unset is found from the file.
struct ReadOptions {
  std::optional<Format> format;
  std::optional<bool> header;
  std::string delimiter;
  std::string encoding;
  std::string table;                  // of an SQLite file
  std::optional<std::uint64_t> skip;  // lines above the data
  bool decimal_comma = false;
  bool lines = false;  // a row for every line: its number and its text
  // The columns to keep, in this order: names from the header, or positions counted from 1.
  std::vector<std::string> select;
  // One for each column that is kept, or none.
  std::vector<Column> columns;

  // Soufflé's reading. Nothing is guessed: `format` is Facts, Csv (for rfc4180), Json or Sqlite, and there is no header
  // unless `header` says so. Rows have exactly `columns`, which may be none; further columns draw a warning and are
  // ignored, and a blank line is a row where an empty cell fits. Gzip is recognised by content, as always.
  bool declared = false;

  std::vector<std::string> missing;  // cells that are the empty name
  std::vector<DateFormat> dates;     // a cell that fits one becomes ISO 8601 text
  std::string path;                  // of the rows in a JSON document
  bool number_rows = false;          // a row's number comes before its cells
  bool names_needed = false;         // the first row is a header unless `header` says otherwise

  // The columns of the relation that is loaded into, if it names them. Where the file names its own and `select` is
  // empty, they are matched by name. They also give the types, unless `columns` does.
  std::vector<Column> target;
  bool target_is_binding = true;  // otherwise a file that has other names is loaded as if there were no target

  ByteRange bytes;  // of a text file: whole lines

  bool is_missing(std::string_view cell) const { return std::ranges::find(missing, cell) != missing.end(); }
};

// Applies an option of `.load`, such as ("--types", "name,number") or ("--header", ""). Throws Error for a bad one.
void set_read_option(ReadOptions& options, std::string_view option, std::string_view value);
// Whether that option is followed by a value.
bool read_option_takes_value(std::string_view option);

struct FileNote {
  enum class Level : std::uint8_t { Notice, Warning };
  Level level = Level::Notice;
  std::string file;
  std::uint64_t line = 0;  // 0: the whole file
  std::string message;
  std::string hint;
};

// All are called on the thread that called read_facts, and may use the workers. Only `rows` is required.
struct ReadSink {
  // In the order of the file, repeats included. All batches have one width. The ids last until the call returns.
  std::function<void(const RowBatch&)> rows;
  std::function<void(const FileNote&)> note;
  std::function<void(std::uint64_t bytes_read, std::uint64_t file_bytes)> progress;  // file_bytes is 0 if unknown
};

struct ReadReport {
  std::uint64_t rows = 0;
  bool header = false;             // the first row was taken as one
  std::vector<std::string> names;  // of the columns kept, if the file names them
  bool matched = false;            // they were matched with the target's by name
};

// Streams a fact file, or standard input if `file` is empty, parsing it on all workers. A failure is an Error with
// Fault::Data and its `file` and `line` set; rows may have reached the sink by then, so the caller rolls back.
ReadReport read_facts(const std::filesystem::path& file, const ReadOptions& options, Dictionary& dictionary,
                      const Guard& guard, const ReadSink& sink);

// The files directly in `folder` that format_of knows, hidden ones aside, sorted by name.
std::vector<std::filesystem::path> fact_files_in(const std::filesystem::path& folder);

}  // namespace associon::storage
