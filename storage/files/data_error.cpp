#include "storage/files/data_error.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <system_error>

#include "storage/value/text.hpp"

namespace associon::storage {

Error data_error(const std::string& message, std::string hint, std::uint64_t line) {
  Error error(Fault::Data, message, {}, std::move(hint));
  error.line = line;
  return error;
}

void check_row_length(std::size_t bytes) {
  if (bytes >= std::size_t{64} << 20)
    throw data_error("a row is too long: the limit is 64 MiB", "look for a missing line end or closing quote");
}

Error system_failure(std::string_view action, std::string_view file) {
  const std::string cause = std::generic_category().message(errno);
  return data_error(fmt::format("cannot {} {}: {}", action, file, cause));
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t kLongest = 60;
  std::size_t length = std::min(text.size(), kLongest);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  std::string shown;
  append_quoted(shown, text.substr(0, length));
  return length < text.size() ? shown + "…" : shown;
}

std::string excerpts(std::span<const std::string> texts) {
  constexpr std::size_t kMost = 40;
  std::string list;
  for (const std::string& text : texts.first(std::min(texts.size(), kMost)))
    list += (list.empty() ? "" : ", ") + excerpt(text);
  return texts.size() > kMost ? list + ", …" : list;
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace associon::storage
