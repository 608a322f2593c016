#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <vector>

#include "storage/support/error.hpp"

namespace associon::query {

using storage::Place;

struct Source {
  std::string name;  // a path, "-e" or "stdin"
  std::string text;
  std::uint32_t first_line = 1;
  // In preprocessed text: from this offset on, lines belong to `name` and count from `line`. Ascending.
  struct Origin {
    std::uint32_t offset = 0;
    std::string name;
    std::uint32_t line = 1;
  };
  std::vector<Origin> origins;
};

// The texts that places refer to. References stay valid.
class Sources {
 public:
  std::uint32_t add(Source source) {
    sources_.push_back(std::move(source));
    return static_cast<std::uint32_t>(sources_.size());
  }
  const Source& at(std::uint32_t number) const { return sources_[number - 1]; }
  Source& at(std::uint32_t number) { return sources_[number - 1]; }

 private:
  std::deque<Source> sources_;
};

// What a front end finds wrong with a text.
struct Report {
  enum class Level : std::uint8_t { Warning, Error };
  Level level = Level::Error;
  Place place;
  std::string message;
  std::string hint;  // the mend
};

using Reports = std::vector<Report>;

}  // namespace associon::query
