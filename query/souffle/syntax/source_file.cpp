#include "query/souffle/syntax/source_file.hpp"

#include <fmt/core.h>

#include <array>
#include <cerrno>
#include <system_error>

#include "storage/support/error.hpp"

namespace associon::query::souffle {

namespace fs = std::filesystem;

void refuse_source(const std::string& message, const std::string& hint) {
  throw storage::Error(storage::Fault::Program, message, {}, hint);
}

void fail_to(const char* action, const fs::path& file, int code) {
  refuse_source(fmt::format("cannot {} {}: {}", action, file.string(), std::generic_category().message(code)));
}

std::string read_rest(std::FILE* stream, const fs::path& file, const storage::Guard& guard) {
  std::string text;
  std::array<char, 1 << 14> buffer{};
  while (const std::size_t count = std::fread(buffer.data(), 1, buffer.size(), stream)) {
    text.append(buffer.data(), count);
    if (text.size() > kMaxText) fail_to("read", file, EFBIG);
    guard.check();
  }
  if (std::ferror(stream) != 0) fail_to("read", file, errno);
  return text;
}

std::string read_file(const fs::path& file, const storage::Guard& guard) {
  const File stream(std::fopen(file.c_str(), "rb"), &std::fclose);
  if (!stream) fail_to("read", file, errno);
  std::string text = read_rest(stream.get(), file, guard);
  if (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  return text;
}

}  // namespace associon::query::souffle
