#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "storage/files/input_file.hpp"
#include "storage/files/reading.hpp"

namespace associon::storage {

// Distinct keys, in the order in which they were met.
class JsonKeys {
 public:
  // False if it was there.
  bool add(std::string_view key);
  std::optional<std::size_t> find(std::string_view key) const;
  const std::vector<std::string>& all() const { return keys_; }

 private:
  std::vector<std::string> keys_;
  absl::flat_hash_map<std::string, std::size_t> positions_;
};

// What the top of a JSON file shows.
struct JsonShape {
  bool wrapped = false;            // the rows are the elements of an array, or of several
  bool by_line = false;            // no row spans lines
  bool objects = false;            // the first row is one
  bool empty = false;              // there is no row
  bool complete = false;           // all rows were seen
  std::size_t width = 0;           // of the first row
  std::vector<std::string> names;  // from a header
  JsonKeys keys;                   // of the first rows, or those that are declared
  std::string numeric_text;        // a string of the first row that spells a number
  std::string nested_rows;         // a key of the first row that has an array of objects
  std::uint64_t lines = 0;         // above the rows that are left
};

// Nothing if the file is empty. Leaves `input` before the first row of data, as if at the end of another row.
std::optional<JsonShape> find_json_shape(Reading& reading, InputFile& input, Format format);

}  // namespace associon::storage
