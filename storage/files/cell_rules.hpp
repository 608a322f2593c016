#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/files/reading.hpp"

namespace associon::storage {

// What `--missing` and `--dates` make of the cells of one file.
class CellRules {
 public:
  CellRules(const Reading& reading, const Selection& selection);

  bool any() const { return any_; }
  // The value of a cell of the `index`-th column that is kept, if the options give it one. Called from any thread.
  std::optional<Id> value_of(std::string_view cell, std::size_t index) const {
    return any_ ? apply(cell, index) : std::nullopt;
  }
  // Warns if the formats of dates fitted no cell, or only a part of a column.
  void finish() const;

 private:
  struct Seen {
    std::atomic<bool> date = false;
    std::atomic<bool> other = false;
    std::string example;  // of another cell; written by the thread that sets `other`
  };
  std::optional<Id> apply(std::string_view cell, std::size_t index) const;

  const Reading& reading_;
  const Selection& selection_;
  bool any_;
  mutable std::vector<Seen> seen_;
};

}  // namespace associon::storage
