#include "storage/files/write.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "storage/files/data_error.hpp"
#include "storage/files/encoding.hpp"
#include "storage/files/output_file.hpp"
#include "storage/files/row_text.hpp"
#include "storage/files/stand_ins.hpp"
#include "storage/files/writers.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kPieceRows = 4096;
constexpr std::size_t kPiecesForEachWorker = 8;
constexpr std::size_t kSmallText = 32 << 10;

void refuse_rdf(Format format) {
  if (is_rdf(format)) throw data_error("RDF can be loaded, but not exported", "export to a .csv or .json file");
}

class TextWriter final : public FactWriter {
 public:
  // One of `file` and `sink` is given.
  TextWriter(Format format, WriteOptions options, const Dictionary& dictionary, const Guard& guard,
             std::unique_ptr<OutputFile> file, std::function<void(std::string_view)> sink)
      : format_(format),
        options_(std::move(options)),
        stand_ins_(dictionary),
        spelling_(format, options_, dictionary, file != nullptr, &stand_ins_),
        guard_(guard),
        file_(std::move(file)),
        sink_(std::move(sink)) {
    if (!options_.encoding.empty() && !names_utf8(options_.encoding)) encoder_.emplace(options_.encoding);
  }

  void write(const RowBatch& rows) override {
    if (rows.count == 0) return;
    if (file_ != nullptr && format_ != Format::Assoc) fix_width(width_, rows, options_);
    if (rows_ == 0) begin(rows.width);
    const std::size_t round = kPieceRows * kPiecesForEachWorker * worker_count();
    for (std::size_t done = 0; done < rows.count; done += round) {
      guard_.check();
      write_round({rows.width, std::min(round, rows.count - done), rows.row(done).data()});
    }
  }

  void finish() override {
    if (rows_ == 0) begin(options_.columns.size());
    if (format_ == Format::Json) waiting_ += "]\n";
    ended_ = true;
    flush();
    if (file_ != nullptr) file_->commit(!options_.declared);
  }

  std::uint64_t guarded_cells() const override { return guarded_; }

 private:
  struct Piece {
    std::string text;
    std::uint64_t guarded = 0;
  };

  void begin(std::size_t width) {
    if (format_ == Format::Json) {
      waiting_ += '[';
    } else if (options_.header && format_ != Format::JsonLines && format_ != Format::Assoc &&
               (width > 0 || options_.declared)) {
      RowText(spelling_).append_header(waiting_, width);
    }
  }

  void write_round(const RowBatch& rows) {
    for (const Id value : format_ == Format::Assoc ? rows.all() : Row()) stand_ins_.define(value, waiting_);
    const std::size_t count = (rows.count + kPieceRows - 1) / kPieceRows;
    if (pieces_.size() < count) pieces_.resize(count);
    parallel_for(rows.count, kPieceRows, [&](unsigned, std::size_t begin, std::size_t end) {
      Piece& piece = pieces_[begin / kPieceRows];
      std::string text = std::move(piece.text);  // neighbouring pieces share cache lines
      text.clear();
      RowText spelling = spelling_;
      for (std::size_t i = begin; i < end; ++i) {
        if (format_ == Format::Json && rows_ + i > 0) text += ",\n";
        spelling.append_row(text, rows.row(i));
      }
      piece = {std::move(text), spelling.guarded_cells()};
    });
    for (const Piece& piece : std::span(pieces_).first(count)) {
      guarded_ += piece.guarded;
      waiting_ += piece.text;
      if (waiting_.size() >= kSmallText) flush();
    }
    if (file_ == nullptr) flush();
    rows_ += rows.count;
  }

  void flush() {
    if (encoder_) waiting_ = encoder_->encode(waiting_, ended_);
    if (!waiting_.empty()) file_ != nullptr ? file_->write(waiting_) : sink_(waiting_);
    waiting_.clear();
  }

  Format format_;
  WriteOptions options_;
  StandIns stand_ins_;
  RowText spelling_;
  const Guard& guard_;
  std::unique_ptr<OutputFile> file_;
  std::function<void(std::string_view)> sink_;
  std::optional<Encoder> encoder_;
  bool ended_ = false;
  std::optional<std::size_t> width_;
  std::vector<Piece> pieces_;
  std::string waiting_;
  std::uint64_t rows_ = 0;
  std::uint64_t guarded_ = 0;
};

}  // namespace

void fix_width(std::optional<std::size_t>& width, const RowBatch& rows, const WriteOptions& options) {
  if (!options.columns.empty() && options.columns.size() != rows.width && !width) {
    throw data_error(fmt::format("{} for {}", counted(options.columns.size(), "name"), counted(rows.width, "column")),
                     "give --columns one name for each column");
  }
  if (width.value_or(rows.width) != rows.width) {
    throw data_error(fmt::format("the relation has rows of {} and of {}, and a fact file has one width", *width,
                                 counted(rows.width, "column")),
                     "export to an .assoc file, or copy the rows of one length to a relation of their own");
  }
  width = rows.width;
}

std::unique_ptr<FactWriter> FactWriter::to_file(const std::filesystem::path& file, const WriteOptions& options,
                                                const Dictionary& dictionary, const Guard& guard) {
  const std::optional<Format> format = options.format ? options.format : format_of(file);
  if (!format) {
    throw data_error(fmt::format("the name {} does not say which format to write", file.string()),
                     "end it in .csv, .tsv, .facts, .txt, .json, .jsonl, .sqlite or .assoc, or give --format");
  }
  refuse_rdf(*format);
  const bool gzip = options.gzip || (names_gzip(file) && !options.declared);
  if (format == Format::Sqlite) {
    if (gzip) throw data_error("an SQLite file cannot be written gzipped");
    return sqlite_writer(file, options, dictionary, guard);
  }
  return std::make_unique<TextWriter>(*format, options, dictionary, guard, std::make_unique<OutputFile>(file, gzip),
                                      nullptr);
}

std::unique_ptr<FactWriter> FactWriter::to_text(std::function<void(std::string_view)> sink, const WriteOptions& options,
                                                const Dictionary& dictionary, const Guard& guard) {
  if (options.format == Format::Sqlite) throw data_error("SQLite can only be written to a file");
  refuse_rdf(options.format.value_or(Format::Tsv));
  return std::make_unique<TextWriter>(options.format.value_or(Format::Tsv), options, dictionary, guard, nullptr,
                                      std::move(sink));
}

}  // namespace associon::storage
