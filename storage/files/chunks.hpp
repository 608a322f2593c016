#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <string>
#include <string_view>
#include <vector>

#include "storage/files/input_file.hpp"
#include "storage/files/reading.hpp"
#include "storage/support/scratch.hpp"

// Streams a text file through all workers in pieces that fit a cache.
namespace associon::storage {

// Text that is parsed is followed by this many line feeds, so that scanning may read ahead without a check.
inline constexpr std::size_t kPadding = 64;

// How many line ends the text has: LF, CRLF or CR.
std::uint64_t count_lines(std::string_view text);
// The length of the whole lines at the front of a text that goes on.
std::size_t whole_lines(std::string_view text, bool lone_cr_ends_line);

// What a reader mentions once for each file: cells beyond the declared ones, a cell that was changed, lines that became
// one row, what might have been one row but became several, and a skipped row of empty cells.
enum Mark : std::uint8_t { kSurplus, kAltered, kJoined, kParted, kEmptyRow, kMarks };
using Marks = std::array<std::uint64_t, kMarks>;  // the first line that shows each

// What a chunk gave. Lines count from 1 within the chunk, and 0 is none.
struct Parsed {
  Scratch<Id> ids;
  // Beside the ids, as far as needed: a hash of each number's spelling, or 0 for a plain integer.
  std::vector<std::uint32_t> spellings;
  std::size_t rows = 0;
  std::uint64_t lines = 0;
  Marks marks{};
  std::vector<std::string> new_keys;  // of JSON objects
  std::exception_ptr failure;
};

class ChunkParser {
 public:
  virtual ~ChunkParser() = default;

  // The length of the whole rows at the front of a text that goes on; 0 if there is none.
  virtual std::size_t whole_rows(std::string_view text) const = 0;
  // Called from any thread. An Error has its line within the chunk.
  virtual void parse(std::string_view chunk, bool last, Parsed& into) const = 0;
  // Called on the reading thread with many chunks joined, in order, before their rows are delivered.
  virtual void inspect(Parsed& batch) = 0;
};

// Reads the rest of `input`, of which `lines` lines are gone, and delivers its rows.
Marks read_chunks(Reading& reading, InputFile& input, std::uint64_t lines, const Selection& selection,
                  ChunkParser& parser);

// Throws Error, with the line counted from `lines` + 1, unless the text is UTF-8.
void require_utf8(std::string_view text, std::uint64_t lines);

}  // namespace associon::storage
