#include "matcher/cluster/joint_load.hpp"

#include <algorithm>
#include <array>
#include <fstream>
#include <limits>

#include "storage/table/table_builder.hpp"

namespace associon::matcher::cluster {
namespace {

using storage::FileNote;

// Where the first line begins that does not begin before `offset`.
std::uint64_t start_of_line(const DividedFile& file, std::uint64_t offset) {
  if (offset == 0 || offset >= file.bytes) return offset;
  std::ifstream text(file.path, std::ios::binary);
  text.seekg(static_cast<std::streamoff>(offset - 1));
  text.ignore(std::numeric_limits<std::streamsize>::max(), '\n');
  return offset - 1 + static_cast<std::uint64_t>(text.gcount());
}

std::uint64_t lines_before(const DividedFile& file, std::uint64_t offset) {
  std::ifstream text(file.path, std::ios::binary);
  std::vector<char> block(1 << 20);
  std::uint64_t lines = 0;
  while (offset > 0 && text.read(block.data(), static_cast<std::streamsize>(std::min(offset, block.size())))) {
    lines += std::count(block.begin(), block.begin() + text.gcount(), '\n');
    offset -= text.gcount();
  }
  return lines;
}

// Whether the reader would take what begins here for compressed data, or for the mark of an encoding.
bool has_signature(const DividedFile& file, std::uint64_t offset) {
  std::array<char, 4> head{' ', ' ', ' ', ' '};
  std::ifstream(file.path, std::ios::binary).seekg(static_cast<std::streamoff>(offset)).read(head.data(), head.size());
  const std::string_view text(head.data(), head.size());
  return text.find('\0') != std::string_view::npos || text.starts_with("\x1F\x8B") || text.starts_with("\xFF\xFE") ||
         text.starts_with("\xFE\xFF") || (offset > 0 && text.starts_with("\xEF\xBB\xBF"));
}

class JointLoad {
 public:
  JointLoad(Holdings& holdings, Holding& into)
      : holdings_(holdings),
        courier_(holdings.courier),
        into_(into),
        width_(into.rows.width()),
        rows_(width_, width_ - 1,
              std::max(storage::TableBuilder::kMuchRoom / courier_.size(), storage::TableBuilder::kLittleRoom),
              holdings.context.guard()) {}

  void add(storage::Row rows) {
    if (!into_.placement.is_split()) place(rows);
    Owners owners(courier_, into_.placement);
    for (std::size_t at = 0; at < rows.size(); at += width_) {
      Outgoing& out = courier_.to(owners.of_row(&rows[at]));
      for (const Id id : rows.subspan(at, width_)) out.value(id);
    }
    swap(true);
  }

  void finish() {
    if (!into_.placement.is_split()) place({});
    while (swap(false)) holdings_.context.guard().check();
    into_.rows.absorb(rows_.take());
    holdings_.recount(into_);
  }

 private:
  // The first rows of each stretch stand for all.
  void place(storage::Row rows) {
    const Survey survey(courier_, width_, rows);
    const std::uint64_t fewest = holdings_.thresholds.fewest_rows_balanced();
    std::uint32_t best = 0;
    for (std::uint32_t column = 1; column < width_; ++column) {
      if (survey.hot_share(column, fewest) + 0.5 < survey.hot_share(best, fewest)) best = column;
    }
    into_.placement = survey.split_by(best, width_, fewest);
  }

  bool swap(bool has_more) {
    const bool more = courier_.swap(has_more);
    for (Incoming& in : courier_.from_all()) {
      arrived_.clear();
      while (!in.ended()) arrived_.push_back(in.value());
      if (!arrived_.empty()) rows_.add(arrived_);
    }
    return more;
  }

  Holdings& holdings_;
  Courier& courier_;
  Holding& into_;
  std::uint32_t width_;
  storage::TableBuilder rows_;
  std::vector<Id> arrived_;
};

// As for one reader, each warning is given at its first line only.
void share_warnings(Courier& courier, const DividedFile& file, const std::vector<FileNote>& own,
                    const std::function<void(const FileNote&)>& note) {
  for (const FileNote& warning : own) {
    courier.to(0).count(warning.line);
    courier.to(0).text(warning.message);
  }
  courier.swap();
  absl::flat_hash_set<std::string> given;
  for (Incoming& in : courier.from_all()) {
    while (!in.ended()) {
      const FileNote warning{FileNote::Level::Warning, file.path.string(), in.count(), std::string(in.text())};
      if (given.insert(warning.message).second && note) note(warning);
    }
  }
}

}  // namespace

std::optional<DividedFile> DividedFile::of(const std::filesystem::path& file, const storage::ReadOptions& options,
                                           const Thresholds& thresholds) {
  std::error_code failure;
  const DividedFile divided{file, std::filesystem::file_size(file, failure), options};
  const bool plain = options.declared && options.format == storage::Format::Facts && options.header != true &&
                     options.select.empty() && !options.columns.empty() &&
                     std::ranges::count(options.columns, storage::ColumnType::Coded, &storage::Column::type) == 0;
  if (!plain || failure || divided.bytes < thresholds.bytes_of_smallest_divided_file()) return std::nullopt;
  return divided;
}

void DividedFile::write(Outgoing& out) const {
  out.text(path.string());
  out.count(bytes);
  out.text(options.delimiter);
  out.word(static_cast<std::uint32_t>(options.columns.size()));
  for (const storage::Column& column : options.columns) {
    out.text(column.name);
    out.word(static_cast<std::uint32_t>(column.type));
  }
}

DividedFile DividedFile::read(Incoming& in) {
  DividedFile file{in.text(), in.count(), {.format = storage::Format::Facts, .header = false, .declared = true}};
  file.options.delimiter = in.text();
  file.options.columns.resize(in.word());
  for (storage::Column& column : file.options.columns)
    column = {std::string(in.text()), static_cast<storage::ColumnType>(in.word())};
  return file;
}

bool load_jointly(Holdings& holdings, const DividedFile& file, Holding& into,
                  const std::function<void(const FileNote&)>& note) {
  Courier& courier = holdings.courier;
  storage::ReadOptions options = file.options;
  const auto start_of = [&](std::size_t peer) { return start_of_line(file, file.bytes * peer / courier.size()); };
  options.bytes = {start_of(courier.self()), start_of(courier.self() + 1)};
  std::error_code failure;
  const bool sees = std::filesystem::file_size(file.path, failure) == file.bytes && std::ifstream(file.path).good();
  if (courier.sum(sees && !has_signature(file, options.bytes.begin) ? 0 : 1) > 0) return false;

  JointLoad load(holdings, into);
  std::vector<FileNote> warnings;
  storage::ReadSink sink;
  sink.rows = [&](const storage::RowBatch& batch) { load.add(batch.all()); };
  sink.note = [&](const FileNote& found) {
    if (found.level != FileNote::Level::Warning) return;
    warnings.push_back(found);
    if (found.line != 0) warnings.back().line += lines_before(file, options.bytes.begin);
  };
  try {
    if (options.bytes.begin < options.bytes.end)
      storage::read_facts(file.path, options, holdings.context.dictionary(), holdings.context.guard(), sink);
  } catch (storage::Error& error) {
    if (error.line != 0) error.line += lines_before(file, options.bytes.begin);
    throw;
  }
  load.finish();
  share_warnings(courier, file, warnings, note);
  return true;
}

}  // namespace associon::matcher::cluster
