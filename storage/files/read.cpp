#include "storage/files/read.hpp"

#include <algorithm>
#include <array>
#include <fstream>

#include "storage/files/data_error.hpp"
#include "storage/files/input_file.hpp"
#include "storage/files/reading.hpp"

namespace associon::storage {
namespace {

bool is_sqlite(const std::filesystem::path& file) {
  constexpr auto kSignature = std::to_array("SQLite format 3");
  std::error_code failure;
  if (!std::filesystem::is_regular_file(file, failure)) return false;
  std::array<char, kSignature.size()> head{};
  return std::ifstream(file, std::ios::binary).read(head.data(), head.size()) && head == kSignature;
}

void read_any(Reading& reading, const std::filesystem::path& file) {
  const ReadOptions& options = reading.options;
  std::optional<Format> format = options.format ? options.format : format_of(file);
  if (options.lines) format = Format::Text;
  if (!options.declared && is_sqlite(file)) format = Format::Sqlite;
  if (format == Format::Sqlite) return read_sqlite(reading);
  if (format == Format::Assoc) throw data_error("this is a script, not a fact file", "run it with .read");

  InputFile input(file, options.encoding, !options.declared, reading.guard);
  if (!options.declared && !options.table.empty()) throw data_error("--table is for SQLite files, and this is not one");
  if (options.lines) return read_lines(reading, input);
  if (format == Format::Json || format == Format::JsonLines) return read_json(reading, input, *format);
  read_delimited(reading, input, format.value_or(Format::Text));
}

}  // namespace

ReadReport read_facts(const std::filesystem::path& file, const ReadOptions& options, Dictionary& dictionary,
                      const Guard& guard, const ReadSink& sink) {
  Reading reading{file.empty() ? "stdin" : file.string(), options, dictionary, guard, sink, {}};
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
