#include "shell/input/line_reader.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "shell/signals.hpp"

namespace associon::shell {
namespace {

constexpr std::size_t kChunk = 1 << 16;

bool input_arrives(int milliseconds) {
  pollfd input{STDIN_FILENO, POLLIN, 0};
  return poll(&input, 1, milliseconds) > 0;
}

}  // namespace

bool LineReader::append_line(std::string& text) {
  const std::size_t before = text.size();
  do {
    const std::size_t newline = buffer_.find('\n', begin_);
    const std::size_t end = newline == std::string::npos ? buffer_.size() : newline + 1;
    text.append(buffer_, begin_, end - begin_);
    begin_ = end;
    if (newline != std::string::npos) return true;
  } while (fill());
  return error_ == 0 && text.size() > before;
}

bool LineReader::would_wait() const {
  if (buffer_.find('\n', begin_) != std::string::npos) return false;
  return !input_arrives(0);
}

bool LineReader::fill() {
  begin_ = 0;
  buffer_.clear();
  while (!ended_ && buffer_.empty()) {
    buffer_.resize(kChunk);
    const ssize_t size = interrupted() ? 0 : read(STDIN_FILENO, buffer_.data(), kChunk);
    const int failure = size < 0 ? errno : 0;
    buffer_.resize(static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
    if (failure == EAGAIN) input_arrives(-1);
    if (size > 0 || failure == EAGAIN || failure == EINTR) continue;
    ended_ = true;
    error_ = interrupted() ? EINTR : failure;
  }
  return !buffer_.empty();
}

}  // namespace associon::shell
