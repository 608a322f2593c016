#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <limits>
#include <memory>
#include <string>

#include "storage/support/guard.hpp"

// Reading the text of a program. These throw Error.
namespace associon::query::souffle {

// Places count bytes in 32 bits.
inline constexpr std::size_t kMaxText = std::numeric_limits<std::int32_t>::max();

using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

[[noreturn]] void refuse_source(const std::string& message, const std::string& hint = {});
[[noreturn]] void fail_to(const char* action, const std::filesystem::path& file, int code);

std::string read_rest(std::FILE* stream, const std::filesystem::path& file, const storage::Guard& guard);
// Without a byte order mark.
std::string read_file(const std::filesystem::path& file, const storage::Guard& guard);

}  // namespace associon::query::souffle
