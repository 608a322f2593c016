#pragma once

#include <string>

#include "storage/value/dictionary.hpp"

namespace associon::storage {

// Parts are shared, so a small value can have a text that no memory holds. Whoever appends a nested value to `out`
// calls check() for each part. Once the text has grown long, that measures all of it, and throws Error if it is too
// long.
class TextLimit {
 public:
  TextLimit(const std::string& out, const Dictionary& dictionary, Id value)
      : out_(out), dictionary_(dictionary), value_(value), measure_at_(out.size() + kUnmeasured) {}

  void check() {
    if (out_.size() > measure_at_) measure();
  }

 private:
  static constexpr std::size_t kUnmeasured = 1 << 20;

  void measure();

  const std::string& out_;
  const Dictionary& dictionary_;
  Id value_;
  std::size_t measure_at_;
};

}  // namespace associon::storage
