#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

#include "storage/support/guard.hpp"

namespace associon::storage {

// A stretch of a regular file that is not compressed.
struct ByteRange {
  std::uint64_t begin = 0;
  std::uint64_t end = UINT64_MAX;
};

// The bytes of a file, unzipped if they start as gzip data does. zlib's own gzread would pass over whatever follows a
// member and is not another, and so over all rows after a damaged header.
class RawInput {
 public:
  // Standard input if `file` is empty.
  RawInput(const std::filesystem::path& file, const Guard& guard, ByteRange range = {});
  RawInput(const RawInput&) = delete;
  ~RawInput();

  // Less than `bytes` only at the end of the file.
  std::size_t read(char* into, std::size_t bytes);
  // While this is on, which it must be from the first read, rewind() also works for a pipe, whose bytes are kept.
  void allow_rewind(bool allowed) { keeping_ = allowed && !seekable_; }
  void rewind();

  bool zipped() const { return inflater_ != nullptr; }
  std::uint64_t bytes_read() const { return position_; }
  std::uint64_t file_bytes() const { return file_bytes_; }  // 0 if unknown

 private:
  struct Inflater;
  std::size_t read_file(char* into, std::size_t bytes);
  std::size_t unzip(char* into, std::size_t bytes);

  std::string name_;
  const Guard& guard_;
  ByteRange range_;
  int descriptor_;
  bool seekable_ = false;
  bool keeping_ = false;
  bool drained_ = false;  // a terminal would wait for more after its end
  std::uint64_t file_bytes_ = 0;
  std::uint64_t position_ = 0;
  std::string kept_;  // the first bytes of the file
  std::unique_ptr<Inflater> inflater_;
};

}  // namespace associon::storage
