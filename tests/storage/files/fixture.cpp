#include "tests/storage/files/fixture.hpp"

#include <fstream>
#include <sstream>

#include "storage/support/error.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

template <class Options, class Set>
Options options_of(const std::string& typed, bool (*takes_value)(std::string_view), Set set) {
  Options options;
  std::istringstream words(typed);
  for (std::string option, value; words >> option; value.clear()) {
    if (takes_value(option)) words >> value;
    set(options, option, value == "''" ? "" : value);
  }
  return options;
}

std::string line_of(const std::string& level, std::uint64_t line, const std::string& message, const std::string& hint) {
  return level + ":" + std::to_string(line) + ": " + message + " (" + hint + ")\n";
}

}  // namespace

Files::Files() {
  std::string pattern = (std::filesystem::temp_directory_path() / "associon-files-XXXXXX").string();
  folder = mkdtemp(pattern.data());
}

Files::~Files() { std::filesystem::remove_all(folder); }

std::filesystem::path Files::put(const std::string& name, const std::string& bytes) const {
  std::filesystem::remove(folder / name);
  std::ofstream(folder / name, std::ios::binary) << bytes;
  return folder / name;
}

std::string Files::contents(const std::string& name) const {
  return (std::ostringstream() << std::ifstream(folder / name, std::ios::binary).rdbuf()).str();
}

ReadOptions Files::read_options(const std::string& typed) {
  return options_of<ReadOptions>(typed, read_option_takes_value, set_read_option);
}

WriteOptions Files::write_options(const std::string& typed) {
  return options_of<WriteOptions>(typed, write_option_takes_value, set_write_option);
}

Loaded Files::load(const std::filesystem::path& file, const ReadOptions& options) {
  Loaded loaded;
  ReadSink sink;
  sink.rows = [&](const RowBatch& rows) {
    loaded.width = rows.width;
    loaded.ids.insert(loaded.ids.end(), rows.all().begin(), rows.all().end());
  };
  sink.note = [&](const FileNote& note) {
    loaded.said +=
        line_of(note.level == FileNote::Level::Notice ? "notice" : "warning", note.line, note.message, note.hint);
  };
  try {
    loaded.report = read_facts(file, options, dictionary, guard, sink);
  } catch (const Error& error) {
    if (error.fault != Fault::Data) throw;
    EXPECT_EQ(error.file, file.string());
    loaded.said += line_of("error", error.line, error.what(), error.hint);
  }
  return loaded;
}

void Files::save(const std::string& name, const WriteOptions& options, std::size_t width, const Ids& ids) {
  const auto writer = FactWriter::to_file(folder / name, options, dictionary, guard);
  writer->write({width, ids.size() / width, ids.data()});
  writer->finish();
}

std::string Files::shown(const Loaded& loaded) {
  std::string text;
  for (std::size_t row = 0; row < loaded.report.rows; ++row) {
    if (row > 0) text += ' ';
    append_value(text, dictionary, dictionary.tuple(Row(loaded.ids).subspan(row * loaded.width, loaded.width)));
  }
  return text;
}

void Read::check(const std::vector<Case>& cases) {
  for (const Case& c : cases) {
    SCOPED_TRACE(c.file + ": " + c.bytes.substr(0, 200));
    const std::size_t space = std::min(c.file.find(' '), c.file.size());
    const Loaded loaded = load(put(c.file.substr(0, space), c.bytes), read_options(c.file.substr(space)));
    EXPECT_EQ(shown(loaded), c.rows);
    EXPECT_THAT(loaded.said, testing::ContainsRegex(c.said.empty() ? "^$" : c.said));
  }
}

std::string repeated(const std::string& text, std::size_t times) {
  std::string all;
  for (std::size_t i = 0; i < times; ++i) all += text;
  return all;
}

}  // namespace associon::storage
