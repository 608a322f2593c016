#include "shell/input/history_file.hpp"

#include <absl/cleanup/cleanup.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

namespace associon::shell {
namespace {

constexpr std::string_view kHistoryHeader = "_HiStOrY_V2_\n";

std::string history_line(std::string_view entry) {
  std::string line;
  for (const char byte : entry) {
    const auto code = static_cast<unsigned char>(byte);
    line += code <= ' ' || code >= 0x7F || byte == '\\' ? fmt::format("\\{:03o}", code) : std::string(1, byte);
  }
  return line + '\n';
}

std::string first_bytes(int file, std::size_t count) {
  std::string text(count, '\0');
  text.resize(std::max<ssize_t>(pread(file, text.data(), count, 0), 0));
  return text;
}

bool write_at(int file, std::string_view text, std::size_t offset) {
  return pwrite(file, text.data(), text.size(), static_cast<off_t>(offset)) == static_cast<ssize_t>(text.size());
}

}  // namespace

HistoryFile::HistoryFile() {
  if (const char* chosen = std::getenv("ASSOCION_HISTORY")) {
    path_ = chosen;
  } else if (const char* home = std::getenv("HOME")) {
    path_ = std::string(home) + "/.associon_history";
  }
}

std::string HistoryFile::loadable_path() const {
  std::error_code missing;
  return std::filesystem::is_regular_file(path_, missing) ? path_ : "";
}

void HistoryFile::add(std::string_view entry) const {
  struct stat status {};
  if (stat(path_.c_str(), &status) == 0 && !S_ISREG(status.st_mode)) return;
  const int file = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR);
  if (file < 0) return;
  const absl::Cleanup closing = [file] { close(file); };
  flock(file, LOCK_EX);
  if (fstat(file, &status) != 0) return;
  const auto size = static_cast<std::size_t>(status.st_size);
  if (size != 0 && first_bytes(file, kHistoryHeader.size()) != kHistoryHeader) return;

  std::string text = size == 0 ? std::string(kHistoryHeader) : first_bytes(file, size);
  const std::string line = history_line(entry);
  if (text.ends_with('\n' + line)) return;
  text += (text.ends_with('\n') ? "" : "\n") + line;
  auto entries = static_cast<std::size_t>(std::ranges::count(text, '\n')) - 1;
  std::size_t first_kept = kHistoryHeader.size();
  for (; entries > kEntries; --entries) first_kept = text.find('\n', first_kept) + 1;
  const std::size_t unchanged = first_kept == kHistoryHeader.size() ? std::min(size, text.size()) : 0;
  text.erase(kHistoryHeader.size(), first_kept - kHistoryHeader.size());
  if (write_at(file, std::string_view(text).substr(unchanged), unchanged))
    std::ignore = ftruncate(file, static_cast<off_t>(text.size()));
}

}  // namespace associon::shell
