#include "storage/files/format.hpp"

#include <absl/strings/match.h>
#include <utf8proc.h>

#include <algorithm>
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
    {".nt", Format::NTriples},
    {".nq", Format::NQuads},
    {".ttl", Format::Turtle},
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

std::string bare_word(std::string_view name) {
  std::string word;
  for (bool gap = false; !name.empty();) {
    utf8proc_int32_t code = 0;
    const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(name.data()),
                                         static_cast<utf8proc_ssize_t>(name.size()), &code);
    const utf8proc_category_t category = utf8proc_category(code);
    const bool letter = code == '_' || (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO);
    const bool goes_on =
        category == UTF8PROC_CATEGORY_ND || category == UTF8PROC_CATEGORY_MN || category == UTF8PROC_CATEGORY_MC;
    if (letter || goes_on) {
      if (word.empty() ? !letter : gap) word += '_';
      word += name.substr(0, length);
    }
    gap = !letter && !goes_on;
    name.remove_prefix(std::max<utf8proc_ssize_t>(length, 1));
  }
  return word;
}

}  // namespace associon::storage
