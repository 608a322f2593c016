#include "storage/files/read.hpp"

#include <algorithm>

#include "storage/files/data_error.hpp"
#include "storage/files/input_file.hpp"
#include "storage/files/reading.hpp"
#include "storage/files/sqlite.hpp"

namespace associon::storage {
namespace {

void read_any(Reading& reading, const std::filesystem::path& file) {
  const ReadOptions& options = reading.options;
  std::optional<Format> format = options.format ? options.format : format_of(file);
  if (options.lines) format = Format::Text;
  if (!options.declared && is_sqlite_file(file)) format = Format::Sqlite;
  if (!format && !options.path.empty()) format = Format::Json;
  const bool json = format == Format::Json || format == Format::JsonLines;
  if (!json && !options.path.empty())
    throw data_error("--path is for JSON files", "if this is one, give --format json");
  if (format == Format::Sqlite) return read_sqlite(reading);
  if (format == Format::Assoc) throw data_error("this is a script, not a fact file", "run it with .read");

  const bool rdf = format && is_rdf(*format);
  InputFile input(file, options.encoding, !options.declared && !rdf, reading.guard,
                  json && !options.declared ? InputFile::Passes::Several : InputFile::Passes::One, options.bytes);
  if (!options.declared && !options.table.empty()) throw data_error("--table is for SQLite files, and this is not one");
  if (options.lines) return read_lines(reading, input);
  if (json) return read_json(reading, input, format.value_or(Format::Json));
  if (rdf) return read_rdf(reading, input, format.value_or(Format::Turtle));
  read_delimited(reading, input, format.value_or(Format::Text));
}

ReadSink numbering_rows(ReadSink sink, Dictionary& dictionary) {
  sink.rows = [&dictionary, next = sink.rows, number = std::int64_t{0},
               ids = std::vector<Id>()](const RowBatch& rows) mutable {
    ids.clear();
    for (std::size_t i = 0; i < rows.count; ++i) {
      ids.push_back(dictionary.integer(++number));
      ids.insert(ids.end(), rows.row(i).begin(), rows.row(i).end());
    }
    next({rows.width + 1, rows.count, ids.data()});
  };
  return sink;
}

}  // namespace

ReadReport read_facts(const std::filesystem::path& file, const ReadOptions& options, Dictionary& dictionary,
                      const Guard& guard, const ReadSink& sink) {
  const ReadSink numbering = options.number_rows ? numbering_rows(sink, dictionary) : ReadSink();
  Reading reading{file.empty() ? "stdin" : file.string(), options, dictionary, guard,
                  options.number_rows ? numbering : sink, {}};
  try {
    read_any(reading, file);
  } catch (Error& error) {
    if (error.fault == Fault::Data && error.file.empty()) error.file = reading.file;
    throw;
  }
  return std::move(reading.report);
}

std::vector<std::filesystem::path> fact_files_in(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  std::error_code failure;
  for (std::filesystem::directory_iterator entry(folder, failure), end; entry != end; entry.increment(failure)) {
    const std::filesystem::path& file = entry->path();
    std::error_code unreadable;
    if (format_of(file).value_or(Format::Assoc) != Format::Assoc && !file.filename().string().starts_with('.') &&
        !entry->is_directory(unreadable)) {
      files.push_back(file);
    }
  }
  if (failure) throw data_error("cannot list " + folder.string() + ": " + failure.message());
  std::ranges::sort(files);
  return files;
}

}  // namespace associon::storage
