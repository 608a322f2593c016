#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "storage/files/cell.hpp"
#include "storage/files/input_file.hpp"
#include "storage/files/reading.hpp"
#include "storage/files/splitter.hpp"

namespace associon::storage {

// All that is decided once for a delimited file.
struct Layout {
  Dialect dialect;
  DecimalMark mark = DecimalMark::Point;
  bool escapes = false;             // \t \n \r \\ in cells without quotes
  bool trailing_delimiter = false;  // rows may end in an empty cell that is no column
  std::size_t width = 0;            // 0 if the file has no rows or its columns are declared
  std::vector<std::string> names;   // from the header
  std::uint64_t lines = 0;          // above the first row of data
};

// Takes from the options what they give and the rest from the first rows, with a notice for each doubtful choice.
// Leaves `input` at the first row of data.
Layout find_layout(Reading& reading, InputFile& input, Format format);

}  // namespace associon::storage
