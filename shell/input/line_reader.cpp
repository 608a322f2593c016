#include "shell/input/line_reader.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "shell/signals.hpp"

namespace associon::shell {
namespace {

constexpr std::size_t kChunk = 1 << 16;

void wait_for_input() {
  pollfd input{STDIN_FILENO, POLLIN, 0};
  poll(&input, 1, -1);
}

}  // namespace

bool LineReader::next(std::string& line, std::size_t longest) {
  line.clear();
  do {
    const std::size_t end = std::min(buffer_.find('\n', begin_), buffer_.size());
    if (line.size() + (end - begin_) >= longest) {
      error_ = EFBIG;
      return false;
    }
    line.append(buffer_, begin_, end - begin_);
    begin_ = end + 1;
    if (end < buffer_.size()) return true;
  } while (fill());
  return error_ == 0 && !line.empty();
}

bool LineReader::fill() {
  begin_ = 0;
  buffer_.clear();
  while (!ended_ && buffer_.empty()) {
    buffer_.resize(kChunk);
    const ssize_t size = interrupted() ? 0 : read(STDIN_FILENO, buffer_.data(), kChunk);
    const int failure = size < 0 ? errno : 0;
    buffer_.resize(static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
    if (failure == EAGAIN) wait_for_input();
    if (size > 0 || failure == EAGAIN || failure == EINTR) continue;
    ended_ = true;
    error_ = interrupted() ? EINTR : failure;
  }
  return !buffer_.empty();
}

}  // namespace associon::shell
