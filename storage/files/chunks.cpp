#include "storage/files/chunks.hpp"

#include <algorithm>
#include <mutex>
#include <string>

#include "storage/files/data_error.hpp"
#include "storage/support/spin.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kChunkBytes = 256 << 10;
constexpr std::size_t kChunksInBatch = 24;

// Workers take turns at the file, and each parses what it read while that is still in its cache.
class Pipeline {
 public:
  Pipeline(Reading& reading, InputFile& input, std::uint64_t lines, const Selection& selection, ChunkParser& parser)
      : reading_(reading), input_(input), selection_(selection), parser_(parser), buffers_(worker_count()) {
    batch_.lines = lines;
  }

  Marks run() {
    results_.resize(is_short() ? 1 : std::max<std::size_t>(kChunksInBatch, 6 * worker_count()));
    while (!finished_) {
      taken_ = 0;
      parallel_for(results_.size(), 1, [&](unsigned worker, std::size_t, std::size_t) { work(buffers_[worker]); });
      if (input_.take_guess()) {
        reading_.notice("the file is not UTF-8, and was read as Windows-1252", "name another encoding with --encoding");
      }
      join();
      parser_.inspect(batch_);
      reading_.deliver({selection_.columns.size(), batch_.rows, batch_.ids.data()});
      if (reading_.sink.progress) reading_.sink.progress(input_.bytes_read(), input_.file_bytes());
    }
    if (batch_.marks[kSurplus] != 0) reading_.warn(selection_.surplus_warning(), {}, batch_.marks[kSurplus]);
    return batch_.marks;
  }

 private:
  bool is_short() { return input_.ended() && input_.peek(0).size() < kChunkBytes; }

  void work(std::string& buffer) {
    auto lock = lock_awake(turn_);
    if (finished_) return;
    Parsed& result = results_[taken_++];
    // The vectors of neighbouring results share cache lines, so they grow elsewhere.
    Parsed parsed{std::move(result.ids), std::move(result.spellings)};
    parsed.ids.clear();
    parsed.spellings.clear();
    try {
      finished_ = true;  // stays so if the file fails
      const std::string_view chunk = next_chunk(buffer);
      const bool last = finished_;
      lock.unlock();
      if (!reading_.options.declared) require_utf8(chunk, 0);
      parser_.parse(chunk, last, parsed);
    } catch (const Error&) {
      parsed.failure = std::current_exception();
    }
    result = std::move(parsed);
  }

  std::string_view next_chunk(std::string& buffer) {
    std::size_t filled = 0;
    for (std::size_t want = is_short() ? input_.peek(0).size() + 1 : kChunkBytes;; want *= 2) {
      if (buffer.size() < want + kPadding) buffer.resize(want + kPadding);
      filled += input_.read(&buffer[filled], want - filled);
      std::size_t length = filled;
      if (filled == want) {
        length = parser_.whole_rows({buffer.data(), filled});
        if (length == 0) {
          check_row_length(filled);
          continue;
        }
        input_.unread({&buffer[length], filled - length});
        finished_ = false;
      }
      std::fill_n(&buffer[length], kPadding, '\n');
      return {buffer.data(), length};
    }
  }

  void join() {
    batch_.spellings.clear();
    batch_.new_keys.clear();
    batch_.rows = 0;
    std::vector<std::size_t> starts{0};
    for (const Parsed& parsed : std::span(results_).first(taken_)) {
      if (parsed.failure) fail(parsed.failure);
      if (!parsed.spellings.empty()) {
        batch_.spellings.resize(starts.back());
        batch_.spellings.insert(batch_.spellings.end(), parsed.spellings.begin(), parsed.spellings.end());
      }
      starts.push_back(starts.back() + parsed.ids.size());
      for (std::size_t mark = 0; mark < kMarks; ++mark) {
        if (batch_.marks[mark] == 0 && parsed.marks[mark] != 0) batch_.marks[mark] = batch_.lines + parsed.marks[mark];
      }
      batch_.new_keys.insert(batch_.new_keys.end(), parsed.new_keys.begin(), parsed.new_keys.end());
      batch_.rows += parsed.rows;
      batch_.lines += parsed.lines;
    }
    batch_.ids.resize(starts.back());
    parallel_for(taken_, 1, [&](unsigned, std::size_t i, std::size_t) {
      std::ranges::copy(results_[i].ids, batch_.ids.data() + starts[i]);
    });
  }

  [[noreturn]] void fail(const std::exception_ptr& failure) const {
    try {
      std::rethrow_exception(failure);
    } catch (Error& error) {
      if (error.line != 0) error.line += batch_.lines;
      throw;
    }
  }

  Reading& reading_;
  InputFile& input_;
  const Selection& selection_;
  ChunkParser& parser_;
  std::vector<std::string> buffers_;  // one for each worker
  std::vector<Parsed> results_;       // in the order of the file
  Parsed batch_;                      // its lines count from the top of the file
  std::mutex turn_;
  std::size_t taken_ = 0;
  bool finished_ = false;
};

}  // namespace

std::uint64_t count_lines(std::string_view text) {
  std::uint64_t lines = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '\n' || (text[at] == '\r' && !text.substr(at + 1).starts_with('\n'))) ++lines;
  }
  return lines;
}

std::size_t whole_lines(std::string_view text, bool lone_cr_ends_line) {
  if (text.ends_with('\r')) text.remove_suffix(1);  // its line feed may be yet to come
  return (lone_cr_ends_line ? text.find_last_of("\r\n") : text.rfind('\n')) + 1;
}

void require_utf8(std::string_view text, std::uint64_t lines) {
  if (is_utf8(text)) return;
  throw data_error("the line has bytes that are not valid in the encoding of the file",
                   "mend the line, or name the encoding, as in --encoding windows-1252",
                   lines + count_lines(text.substr(0, utf8_prefix(text))) + 1);
}

Marks read_chunks(Reading& reading, InputFile& input, std::uint64_t lines, const Selection& selection,
                  ChunkParser& parser) {
  return Pipeline(reading, input, lines, selection, parser).run();
}

}  // namespace associon::storage
