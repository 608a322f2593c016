#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "storage/support/error.hpp"

namespace associon::storage {

// An error in a fact file. Whoever knows the file's name adds it.
Error data_error(const std::string& message, std::string hint = {}, std::uint64_t line = 0);
// Called with how much has been read without finding the end of a row. Throws once that is past the limit.
void check_row_length(std::size_t bytes);
// "cannot <action> <file>: <what errno says>".
Error system_failure(std::string_view action, std::string_view file);

// Text from a file, quoted and cut short for a message.
std::string excerpt(std::string_view text);
std::string excerpts(std::span<const std::string> texts);  // with commas between
// "1 column", "2 columns".
std::string counted(std::uint64_t count, std::string_view noun);

}  // namespace associon::storage
