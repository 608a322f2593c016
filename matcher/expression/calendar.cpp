#include "matcher/expression/calendar.hpp"

#include <absl/strings/ascii.h>
#include <absl/time/time.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <string>

#include "matcher/expression/arithmetic.hpp"

namespace associon::matcher::expression {
namespace {

// The years 0000 to 9999, whose texts sort as their times do.
constexpr double kFirstSecond = -62'167'219'200;
constexpr double kEndOfSeconds = 253'402'300'800;

std::optional<absl::Time> time_in_format(const std::string& text, std::string_view format) {
  absl::Time time;
  const bool fits = absl::ParseTime(std::string(format), text, absl::UTCTimeZone(), &time, nullptr);
  return fits && time != absl::InfiniteFuture() && time != absl::InfinitePast() ? std::optional(time) : std::nullopt;
}

std::optional<absl::Time> time_in_iso_8601(std::string text) {
  constexpr std::size_t kDateLength = std::string_view("2024-02-29").size();
  static constexpr auto kFormats =
      std::to_array<std::string_view>({"%E4Y-%m-%d", "%E4Y-%m-%d%ET%H:%M:%E*S%Ez", "%E4Y-%m-%d%ET%H:%M:%E*S",
                                       "%E4Y-%m-%d%ET%H:%M%Ez", "%E4Y-%m-%d%ET%H:%M", "%E4Y-%m-%d%ET%H:%M:%E*S %Ez",
                                       "%E4Y-%m", "%E4Y%m%d%ET%H%M%E*S%Ez", "%E4Y%m%d%ET%H%M%E*S"});
  if (text.size() > kDateLength + 1 && text[kDateLength] == ' ') text[kDateLength] = 'T';
  if (text.size() == kDateLength - 2 && std::ranges::all_of(text, absl::ascii_isdigit))
    return time_in_format(text, "%E4Y%m%d");
  for (const std::string_view format : kFormats) {
    if (const auto time = time_in_format(text, format)) return time;
  }
  return std::nullopt;
}

bool check_format(Call& call, std::string_view who) {
  if (call.operands.size() > 1 && kind_of(call.operands[1]) != Kind::Name)
    refuse(call, who, "a name as its format", call.operands[1]);
  return call.failure.empty();
}

}  // namespace

Scalar to_seconds(Call& call) {
  if (!check_format(call, "seconds")) return {};
  // A cell such as 20240229 is loaded as a number.
  const Scalar date = call.operands[0];
  if (kind_of(date) != Kind::Name && date.is != Scalar::Is::Integer) return refuse(call, "seconds", "a name", date);
  const std::string text = is_number(date) ? std::to_string(date.integer) : std::string(call.dictionary.text(date.id));
  const auto time = call.operands.size() > 1 ? time_in_format(text, call.dictionary.text(call.operands[1].id))
                                             : time_in_iso_8601(text);
  if (!time) return {};
  const std::int64_t seconds = absl::ToUnixSeconds(*time);
  const absl::Duration fraction = *time - absl::FromUnixSeconds(seconds);
  return fraction == absl::ZeroDuration()
             ? Scalar::of_integer(seconds)
             : Scalar::of_real(static_cast<double>(seconds) + absl::ToDoubleSeconds(fraction));
}

Scalar to_date(Call& call) {
  if (!check_format(call, "date")) return {};
  const Scalar operand = call.operands[0];
  if (!is_number(operand)) return refuse(call, "date", "a number", operand);
  const double seconds = real_of(operand);
  if (std::isnan(seconds) || seconds < kFirstSecond || seconds >= kEndOfSeconds)
    return refuse(call, "date", "the seconds of a time in the years 0 to 9999", operand);
  // A double holds today's seconds to about a microsecond.
  constexpr double kMicroseconds = 1e6;
  const double whole_seconds = std::floor(seconds);
  const absl::Time time = absl::FromUnixSeconds(static_cast<std::int64_t>(whole_seconds)) +
                          absl::Microseconds(std::llround((seconds - whole_seconds) * kMicroseconds));
  const std::string format(call.operands.size() > 1 ? call.dictionary.text(call.operands[1].id)
                                                    : "%E4Y-%m-%dT%H:%M:%E*SZ");
  return other(call.dictionary.name(absl::FormatTime(format, time, absl::UTCTimeZone())));
}

}  // namespace associon::matcher::expression
