#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "storage/files/input_file.hpp"
#include "storage/files/reading.hpp"

namespace associon::storage {

// What the top of a JSON file shows.
struct JsonShape {
  bool wrapped = false;   // the rows are the elements of one array
  bool by_line = false;   // no row spans lines
  bool objects = false;   // the first row is one
  bool sparse = false;    // keys are chosen by name: others are ignored, and a missing one is an empty cell
  std::size_t width = 0;  // of the first row
  std::vector<std::string> keys;
  std::uint64_t lines = 0;  // above the rows that are left
};

// Nothing if the file is empty. Leaves `input` at the first row of data.
std::optional<JsonShape> find_json_shape(Reading& reading, InputFile& input, Format format);

}  // namespace associon::storage
