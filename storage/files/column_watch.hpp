#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <string>

#include "storage/files/chunks.hpp"

namespace associon::storage {

// Watches a column of type Any for signs that the kinds found for its cells are not what the file meant.
class ColumnWatch {
 public:
  // The column is `index` of `selection`. With `mixture`, a few names among numbers draw a notice.
  ColumnWatch(const Reading& reading, const Selection& selection, std::size_t index, bool mixture);

  void inspect(const Parsed& batch);
  void finish() const;

 private:
  void count_kinds(const Parsed& batch);
  void compare_spellings(const Parsed& batch);

  const Reading& reading_;
  std::string title_;
  std::size_t index_;
  std::size_t width_;
  bool mixture_;
  std::uint64_t numbers_ = 0;
  std::uint64_t names_ = 0;
  Id first_name_ = 0;
  Id last_ = 0;
  // Spellings are kept from the first batch with a decimal on, so that a column of integers costs nothing.
  absl::flat_hash_map<Id, std::uint32_t> spellings_;
  bool rows_before_spellings_ = false;
  bool warned_ = false;
};

}  // namespace associon::storage
