#pragma once

#include <cstddef>
#include <string>

namespace associon::shell {

// The lines of standard input, each as soon as it has arrived.
class LineReader {
 public:
  // Without its newline. False at the end, and after a failure.
  bool next(std::string& line, std::size_t longest);
  // 0, or the errno that ended the input: EINTR after an interrupt, EFBIG at a line that is too long.
  int error() const { return error_; }

 private:
  bool fill();

  std::string buffer_;
  std::size_t begin_ = 0;
  bool ended_ = false;
  int error_ = 0;
};

}  // namespace associon::shell
