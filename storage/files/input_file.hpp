#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "storage/files/encoding.hpp"
#include "storage/files/raw_input.hpp"
#include "storage/support/guard.hpp"

namespace associon::storage {

// A file as a stream of UTF-8: unzipped, decoded and without its byte-order mark. A byte that cannot be decoded comes
// out as invalid UTF-8, for the parser to report with its line.
class InputFile {
 public:
  enum class Passes : std::uint8_t { One, Several };

  // Standard input if `file` is empty. With `guess` and no `encoding`, text that is not UTF-8 is taken as Windows-1252.
  InputFile(const std::filesystem::path& file, std::string encoding, bool guess, const Guard& guard,
            Passes passes = Passes::One, ByteRange range = {});

  // The text ahead: at least `bytes` of it unless the file ends first. The view lasts until the next call.
  std::string_view peek(std::size_t bytes);
  // The next line with its line end; empty at the end of the file.
  std::string_view peek_line();
  void drop(std::size_t bytes) { taken_ += bytes; }
  // Returns how many there were.
  std::uint64_t drop_lines(std::uint64_t count);
  // Less than `bytes` only at the end of the file.
  std::size_t read(char* into, std::size_t bytes);
  std::string read_all();
  // Puts text in front of what is ahead.
  void unread(std::string_view text);
  // Starts another of several passes. For that a pipe's bytes are kept in memory, until forbid_rewind().
  void rewind();
  void forbid_rewind() { raw_.allow_rewind(false); }

  // Whether peek() shows all that is left.
  bool ended() const { return ended_; }
  std::uint64_t bytes_read() const { return raw_.bytes_read(); }
  std::uint64_t file_bytes() const { return raw_.file_bytes(); }
  // True once after Windows-1252 was guessed.
  bool take_guess() { return std::exchange(guessed_, false); }

 private:
  void start();
  std::string_view ahead() const { return std::string_view(ahead_).substr(taken_); }
  std::size_t read_raw(char* into, std::size_t bytes);
  void append_raw(std::string& to, std::size_t bytes);
  void decode(std::string bytes);

  const Guard& guard_;
  RawInput raw_;
  std::string encoding_;
  bool guess_;
  bool ended_ = false;
  bool undecided_ = false;  // all has been ASCII so far
  bool guessed_ = false;
  std::optional<Decoder> converter_;
  std::string incomplete_;  // a character that is yet to be decoded
  std::string ahead_;
  std::size_t taken_ = 0;  // from ahead_
};

}  // namespace associon::storage
