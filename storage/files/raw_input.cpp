#include "storage/files/raw_input.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <new>

#include "storage/files/data_error.hpp"

namespace associon::storage {

struct RawInput::Inflater {
  Inflater() {
    constexpr int kGzipOnly = 16;
    if (inflateInit2(&stream, MAX_WBITS + kGzipOnly) != Z_OK) throw std::bad_alloc();
  }
  Inflater(const Inflater&) = delete;
  ~Inflater() { inflateEnd(&stream); }

  z_stream stream{};
  bool in_member = true;
  std::array<char, 64 << 10> input;
};

RawInput::RawInput(const std::filesystem::path& file, const Guard& guard, ByteRange range)
    : name_(file.empty() ? "standard input" : file.string()),
      guard_(guard),
      range_(range),
      descriptor_(file.empty() ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(file.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0) throw system_failure("open", name_);
  struct stat status {};
  if (fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) return;
  file_bytes_ = status.st_size;
  seekable_ = lseek(descriptor_, 0, SEEK_CUR) == 0;
  if (range.begin != 0) lseek(descriptor_, static_cast<off_t>(range.begin), SEEK_SET);
}

RawInput::~RawInput() { close(descriptor_); }

std::size_t RawInput::read(char* into, std::size_t bytes) {
  if (position_ == 0) {
    std::string magic(2, '\0');
    magic.resize(read_file(magic.data(), magic.size()));
    if (kept_.empty()) kept_ = magic;
    position_ = 0;
    if (magic == "\x1F\x8B") inflater_ = std::make_unique<Inflater>();
  }
  return zipped() ? unzip(into, bytes) : read_file(into, bytes);
}

void RawInput::rewind() {
  if (seekable_) {
    if (lseek(descriptor_, static_cast<off_t>(range_.begin), SEEK_SET) < 0) throw system_failure("read", name_);
    kept_.clear();
    drained_ = false;
  }
  position_ = 0;
  inflater_.reset();
}

std::size_t RawInput::read_file(char* into, std::size_t bytes) {
  bytes = std::min(bytes, range_.end - range_.begin - position_);
  std::size_t filled = position_ < kept_.size() ? kept_.copy(into, bytes, position_) : 0;
  while (filled < bytes && !drained_) {
    guard_.check();
    const ssize_t got = ::read(descriptor_, into + filled, bytes - filled);
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) throw system_failure("read", name_);
    if (keeping_) kept_.append(into + filled, got);
    filled += got;
    drained_ = got == 0;
  }
  position_ += filled;
  return filled;
}

std::size_t RawInput::unzip(char* into, std::size_t bytes) {
  z_stream& stream = inflater_->stream;
  std::size_t filled = 0;
  while (filled < bytes) {
    if (stream.avail_in == 0) {
      stream.next_in = reinterpret_cast<Bytef*>(inflater_->input.data());
      stream.avail_in = read_file(inflater_->input.data(), inflater_->input.size());
    }
    if (!inflater_->in_member) {
      if (stream.avail_in == 0) break;
      // Tapes and block devices pad a file with zeros.
      for (; stream.avail_in > 0 && *stream.next_in == 0; --stream.avail_in) ++stream.next_in;
      if (stream.avail_in == 0) continue;
      inflateReset(&stream);
    }
    stream.next_out = reinterpret_cast<Bytef*>(into + filled);
    stream.avail_out = std::min<std::size_t>(bytes - filled, UINT32_MAX);
    const int status = inflate(&stream, Z_NO_FLUSH);
    filled = reinterpret_cast<char*>(stream.next_out) - into;
    inflater_->in_member = status != Z_STREAM_END;
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    if (status == Z_BUF_ERROR) throw data_error("the gzip data is cut short");
    if (status != Z_OK && status != Z_STREAM_END) throw data_error("the gzip data is damaged");
  }
  return filled;
}

}  // namespace associon::storage
