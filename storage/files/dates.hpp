#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace associon::storage {

// A format of strptime, in which %f may also stand for the digits of a fraction of a second.
class DateFormat {
 public:
  // Throws Error unless the format has a year, or a time of day and no date.
  explicit DateFormat(const std::string& format);

  // ISO 8601 text with the fields that the format has, such as 2024-02, 2024-02-29 or 2024-02-29T12:00:00. A time with
  // an offset is moved to UTC and ends in Z. Nothing unless the whole text fits and the day exists.
  std::optional<std::string> to_iso(std::string_view text) const;

 private:
  std::string format_;                          // without %f
  std::optional<std::string> before_fraction_;  // the part of it that stood before %f
  bool year_ = false;
  bool month_ = false;
  bool day_ = false;
  bool time_ = false;
  bool offset_ = false;
  bool epoch_ = false;
};

}  // namespace associon::storage
