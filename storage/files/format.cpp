#include "storage/files/format.hpp"

#include <absl/strings/match.h>

#include <array>
#include <utility>

namespace associon::storage {
namespace {

constexpr auto kExtensions = std::to_array<std::pair<std::string_view, Format>>({
    {".facts", Format::Facts},
    {".tsv", Format::Tsv},
    {".csv", Format::Csv},
    {".txt", Format::Text},
    {".json", Format::Json},
    {".jsonl", Format::JsonLines},
    {".ndjson", Format::JsonLines},
    {".sqlite", Format::Sqlite},
    {".sqlite3", Format::Sqlite},
    {".db", Format::Sqlite},
    {".assoc", Format::Assoc},
});

std::filesystem::path unzipped_name(const std::filesystem::path& file) {
  return names_gzip(file) ? file.stem() : file.filename();
}

}  // namespace

bool names_gzip(const std::filesystem::path& file) { return absl::EqualsIgnoreCase(file.extension().string(), ".gz"); }

std::optional<Format> format_of(const std::filesystem::path& file) {
  const std::string extension = unzipped_name(file).extension().string();
  for (const auto& [known, format] : kExtensions) {
    if (absl::EqualsIgnoreCase(extension, std::string(known))) return format;
  }
  return std::nullopt;
}

std::string fact_file_stem(const std::filesystem::path& file) { return unzipped_name(file).stem().string(); }

std::string column_name(std::span<const Column> columns, std::size_t index) {
  return index < columns.size() && !columns[index].name.empty() ? columns[index].name : "c" + std::to_string(index + 1);
}

}  // namespace associon::storage
