#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "storage/files/encoding.hpp"
#include "storage/support/guard.hpp"

struct gzFile_s;

namespace associon::storage {

// A file as a stream of UTF-8: unzipped, decoded and without its byte-order mark. A byte that cannot be decoded comes
// out as invalid UTF-8, for the parser to report with its line.
class InputFile {
 public:
  // Standard input if `file` is empty. With `guess` and no `encoding`, text that is not UTF-8 is taken as Windows-1252.
  InputFile(const std::filesystem::path& file, const std::string& encoding, bool guess, const Guard& guard);

  // The text ahead: at least `bytes` of it unless the file ends first. The view lasts until the next call.
  std::string_view peek(std::size_t bytes);
  // The next line with its line end; empty at the end of the file.
  std::string_view peek_line();
  void drop(std::size_t bytes) { taken_ += bytes; }
  // Returns how many there were.
  std::uint64_t drop_lines(std::uint64_t count);
  // Less than `bytes` only at the end of the file.
  std::size_t read(char* into, std::size_t bytes);
  // Puts back the end of what was last read.
  void unread(std::string_view text);

  // Whether peek() shows all that is left.
  bool ended() const { return ended_; }
  std::uint64_t bytes_read() const;
  std::uint64_t file_bytes() const { return file_bytes_; }
  // True once after Windows-1252 was guessed.
  bool take_guess() { return std::exchange(guessed_, false); }

 private:
  struct Close {
    void operator()(gzFile_s* file) const;
  };
  std::string_view ahead() const { return std::string_view(ahead_).substr(taken_); }
  std::size_t read_raw(char* into, std::size_t bytes);
  void append_raw(std::string& to, std::size_t bytes);
  void decode(std::string bytes);

  std::string name_;
  const Guard& guard_;
  std::unique_ptr<gzFile_s, Close> file_;
  std::uint64_t file_bytes_ = 0;
  bool ended_ = false;
  bool undecided_ = false;  // all has been ASCII so far
  bool guessed_ = false;
  std::optional<Converter> converter_;
  std::string incomplete_;  // a character that is yet to be decoded
  std::string ahead_;
  std::size_t taken_ = 0;  // from ahead_
};

}  // namespace associon::storage
