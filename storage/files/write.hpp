#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/files/format.hpp"
#include "storage/support/guard.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::storage {

struct WriteOptions {
  std::optional<Format> format;  // unset: from the file's extension
  bool gzip = false;             // also set by a file name that ends in ".gz"
  std::string relation;          // the first name in Assoc sentences, and the SQLite table
  std::string delimiter;         // empty: the format's own
  std::string encoding;          // empty: UTF-8
  // None, or one for each column. Where names are needed and missing they are c1, c2, ….
  std::vector<Column> columns;
  bool header = false;  // a first row of names; in JSON, rows are objects instead of arrays
  bool decimal_comma = false;
  bool raw = false;  // leave cells that a spreadsheet would run as formulas as they are

  // Soufflé's writing: `format` is Facts (cells as they are), Csv (for rfc4180), Json or Sqlite; every column is typed;
  // floats have 17 digits; a row of no columns is "()". The lines around a relation on standard output are the
  // caller's.
  bool declared = false;
};

// Applies an option of `.export`, such as ("--delimiter", ";") or ("--raw", ""). Throws Error for a bad one.
void set_write_option(WriteOptions& options, std::string_view option, std::string_view value);
bool write_option_takes_value(std::string_view option);

// Writes rows in the order given, formatting large batches on all workers. Failures are Errors with Fault::Data.
class FactWriter {
 public:
  // The file appears, or is replaced, whole at finish(); a writer destroyed before that leaves everything as it was.
  // An SQLite file keeps its other tables. A device or a pipe is written directly.
  static std::unique_ptr<FactWriter> to_file(const std::filesystem::path& file, const WriteOptions& options,
                                             const Dictionary& dictionary, const Guard& guard);
  // For query results and standard output: any format but Sqlite, handed on in pieces on the calling thread.
  static std::unique_ptr<FactWriter> to_text(std::function<void(std::string_view)> sink, const WriteOptions& options,
                                             const Dictionary& dictionary, const Guard& guard);
  virtual ~FactWriter() = default;

  // In a file, only Assoc can hold batches of different widths.
  virtual void write(const RowBatch& rows) = 0;
  virtual void finish() = 0;
  // How many cells got a ' in front so that a spreadsheet does not run them.
  virtual std::uint64_t guarded_cells() const { return 0; }
};

// Appends one value as `format` spells a cell, with its own separator and no guard against formulas.
void append_cell(std::string& out, const Dictionary& dictionary, Id value, Format format);

}  // namespace associon::storage
