#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "storage/files/reading.hpp"

namespace associon::storage {

// What stands at the options' path in each of the documents of `text`, as arrays of rows that follow each other. The
// members of an object become arrays of key and value. Each row stays on its line; `lines` are above the text.
std::string json_at_path(const Reading& reading, std::string_view text, std::uint64_t lines);

}  // namespace associon::storage
