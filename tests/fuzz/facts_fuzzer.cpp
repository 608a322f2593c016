// The readers of fact files. The first byte chooses the format, and with the second the options.
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <fstream>

#include "storage/files/read.hpp"
#include "storage/support/error.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

constexpr std::array kFormats{Format::Facts,     Format::Tsv,    Format::Csv,    Format::Text,     Format::Json,
                              Format::JsonLines, Format::Sqlite, Format::Turtle, Format::NTriples, Format::NQuads};

// The first byte divided by the number of formats chooses among these.
constexpr auto kFurther =
    std::to_array<std::pair<std::string_view, std::string_view>>({{"--missing", "NA"},
                                                                  {"--dates", "%d/%m/%Y"},
                                                                  {"--dates", "%FT%T.%f%z"},
                                                                  {"--path", "a.b"},
                                                                  {"--path", "."},
                                                                  {"--path", "a.0"},
                                                                  {"--number-rows", ""},
                                                                  {"--declare", ""},
                                                                  {"--encoding", "shift_jis"},
                                                                  {"--encoding", "windows-1258"}});

ReadOptions options_of(std::uint8_t format, std::uint8_t flags) {
  const auto has = [&](int flag) { return (flags >> flag & 1) != 0; };
  ReadOptions options{.format = kFormats[format % kFormats.size()], .decimal_comma = has(1)};
  if (has(0)) options.skip = 1;
  if (const std::size_t further = format / kFormats.size(); further > 0) {
    const auto& [option, value] = kFurther[(further - 1) % kFurther.size()];
    set_read_option(options, option, value);
    if (further > kFurther.size()) options.target = {{"b"}, {"a", ColumnType::Name}};
  }
  if (has(2)) options.header = has(3);
  if (has(4)) options.select = {"2", "1"};
  if (has(5)) options.columns = {{"a", ColumnType::Name}, {"b", ColumnType::Number}};
  if (has(6)) options.delimiter = "::";
  if (options.format == Format::Sqlite) options.table = "t";
  if (!has(7) || options.format == Format::Tsv || options.format == Format::Text ||
      options.format == Format::JsonLines || is_rdf(kFormats[format % kFormats.size()])) {
    return options;
  }
  return {.format = options.format,
          .table = options.table,
          .columns = {{"a", ColumnType::Name},
                      {"b", ColumnType::Signed},
                      {"c", has(0) ? ColumnType::Float : ColumnType::Unsigned}},
          .declared = true};
}

void try_file(const ReadOptions& options, std::string_view bytes) {
  const auto file = std::filesystem::temp_directory_path() / ("associon-fuzz-" + std::to_string(getpid()));
  std::ofstream(file, std::ios::binary) << bytes;
  Dictionary dictionary;
  const ReadSink sink{.rows = [&](const RowBatch& rows) {
    for (const Id id : rows.all()) {
      if (id == kOm) std::abort();
      value_text(dictionary, id);
    }
  }};
  try {
    read_facts(file, options, dictionary, Guard(), sink);
  } catch (const Error&) {  // a refusal is a right answer
  }
  std::filesystem::remove(file);
}

}  // namespace
}  // namespace associon::storage

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace associon::storage;
  if (size >= 2) try_file(options_of(data[0], data[1]), {reinterpret_cast<const char*>(data) + 2, size - 2});
  return 0;
}
