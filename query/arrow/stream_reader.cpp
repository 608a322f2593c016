#include "query/arrow/stream_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <system_error>

#include "storage/files/data_error.hpp"
#include "storage/support/buffer.hpp"
#include "storage/support/workers.hpp"

namespace associon::query::arrow {
namespace {

// A worker converts so many cells of a column at a time, while their rows stay in its cache.
constexpr std::size_t kPieceRows = 2048;
constexpr std::size_t kIdsInBatch = 1 << 20;

}  // namespace

StreamReader::StreamReader(ArrowArrayStream& stream, storage::Dictionary& dictionary, const storage::Guard& guard)
    : stream_(stream), dictionary_(dictionary), guard_(guard) {
  if (stream.release == nullptr) throw storage::data_error("the Arrow stream has been used already");
  check(stream.get_schema(&stream, &schema_));
  has_fields_ = std::string_view(schema_.format) == "+s";
  const auto add = [&](const ArrowSchema& column) { names_.emplace_back(column.name == nullptr ? "" : column.name); };
  if (!has_fields_) add(schema_);
  for (std::int64_t i = 0; has_fields_ && i < schema_.n_children; ++i) add(*schema_.children[i]);
}

void StreamReader::check(int status) {
  guard_.check();
  if (status == 0) return;
  const char* const cause = stream_.get_last_error(&stream_);
  throw storage::data_error("the Arrow stream failed: " +
                            (cause != nullptr ? cause : std::generic_category().message(status)));
}

void StreamReader::in_column(std::size_t column, absl::FunctionRef<void()> work) const try {
  work();
} catch (const storage::Error& error) {
  if (error.fault != storage::Fault::Data) throw;
  const std::string name = names_[column].empty() ? "" : fmt::format(" ({})", storage::excerpt(names_[column]));
  throw storage::data_error(fmt::format("in column {}{}, {}", column + 1, name, error.what()), error.hint);
}

void StreamReader::read(const std::vector<std::size_t>& columns,
                        absl::FunctionRef<void(const storage::RowBatch&)> sink) {
  const std::size_t width = columns.size();
  if (width == 0) throw storage::data_error("the table has no column");
  std::vector<ColumnReader> readers;
  for (const std::size_t column : columns) {
    in_column(column, [&] { readers.emplace_back(has_fields_ ? *schema_.children[column] : schema_, dictionary_); });
  }
  const std::size_t most_rows = std::max(kIdsInBatch / width, kPieceRows);
  storage::Buffer<Id> rows;
  for (Owned<ArrowArray> before;;) {
    Owned<ArrowArray> batch;
    check(stream_.get_next(&stream_, &batch));
    if (batch.release == nullptr) return;
    if (has_fields_ && batch.n_children != schema_.n_children)
      throw storage::data_error("a batch lacks the columns of its stream");
    const auto array_of = [&](std::size_t i) -> const ArrowArray& {
      return has_fields_ ? *batch.children[columns[i]] : batch;
    };
    for (std::size_t i = 0; i < width; ++i) in_column(columns[i], [&] { readers[i].begin(array_of(i)); });
    const auto* const validity =
        static_cast<const std::uint8_t*>(has_fields_ && batch.null_count != 0 ? batch.buffers[0] : nullptr);

    for (std::size_t done = 0; done < static_cast<std::size_t>(batch.length); done += most_rows) {
      const std::size_t count = std::min<std::size_t>(most_rows, batch.length - done);
      if (rows.size() < count * width) rows.resize(count * width);
      storage::parallel_for(count, kPieceRows, [&](unsigned, std::size_t begin, std::size_t end) {
        guard_.check();
        std::array<Id, kPieceRows> ids;  // NOLINT: filled before it is read
        const std::size_t first = (has_fields_ ? batch.offset : 0) + done + begin;
        Id empty = storage::kOm;
        for (std::size_t i = 0; i < width; ++i) {
          in_column(columns[i], [&] { readers[i].read(array_of(i), first, {ids.data(), end - begin}); });
          for (std::size_t row = 0; row < end - begin; ++row) {
            const bool null = ids[row] == storage::kOm ||
                              (validity != nullptr && (validity[(first + row) / 8] >> (first + row) % 8 & 1) == 0);
            if (null && empty == storage::kOm) empty = dictionary_.name("");
            rows.data()[(begin + row) * width + i] = null ? empty : ids[row];
          }
        }
      });
      sink({width, count, rows.data()});
    }
    before = std::move(batch);
  }
}

}  // namespace associon::query::arrow
