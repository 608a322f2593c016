#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace associon::shell {

// The history in libedit's format. Several shells may add to it at once. Anything but a regular file that is empty or
// a history is left alone, and so is its mode. Failures are passed over, since the shell works without.
class HistoryFile {
 public:
  static constexpr std::size_t kEntries = 2000;

  // The one that ASSOCION_HISTORY names, or the one at home.
  HistoryFile();

  // Empty unless there is a file that libedit can load.
  std::string loadable_path() const;
  void add(std::string_view entry) const;

 private:
  std::string path_;
};

}  // namespace associon::shell
