#include "storage/files/dates.hpp"

#include <absl/strings/ascii.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <clocale>
#include <ctime>

#include "storage/files/data_error.hpp"

namespace associon::storage {
namespace {

// The names of months are English, whatever locale the host program has set.
const char* parse_time(const std::string& text, const std::string& format, std::tm& time) {
  static const locale_t english = newlocale(LC_ALL_MASK, "C", nullptr);
  time = {.tm_mday = 1, .tm_year = 100};
  return strptime_l(text.c_str(), format.c_str(), &time, english);
}

bool is_spelled(const std::tm& time, const std::string& format, std::string_view text) {
  std::array<char, 64> spelled{};
  return text == std::string_view(spelled.data(), std::strftime(spelled.data(), spelled.size(), format.c_str(), &time));
}

}  // namespace

DateFormat::DateFormat(const std::string& format) {
  std::string letters;
  for (std::size_t at = 0; at < format.size(); ++at) {
    const std::size_t letter = format[at] == '%' ? format.find_first_not_of("-_0^#EO", at + 1) : std::string::npos;
    if (letter == std::string::npos) {
      format_ += format[at];
      continue;
    }
    format[letter] == 'f' ? void(before_fraction_ = format_) : void(format_ += {'%', format[letter]});
    letters += format[at = letter];
  }
  const auto has = [&](const char* some) { return letters.find_first_of(some) != std::string::npos; };
  epoch_ = has("s");
  year_ = has("YyDFcxs");
  month_ = has("mbBhjDFcxsUW");
  day_ = has("dejDFcxsUW");
  time_ = has("HIklMSRTrXcs");
  offset_ = has("zs");
  if (year_ ? (day_ && !month_) || (time_ && !day_) : !time_ || month_ || day_) {
    throw Error(Fault::Program, excerpt(format) + " is not the format of a date or of a time of day", {},
                "write it as in --dates %d/%m/%Y or --dates '%b %d %Y %H:%M'; a date needs its year");
  }
}

std::optional<std::string> DateFormat::to_iso(std::string_view text) const {
  constexpr std::size_t kLongestDate = 100;
  constexpr int kTmFirstYear = 1900;
  if (text.size() > kLongestDate) return std::nullopt;
  std::string cell(text);
  std::string fraction;
  std::tm time{};
  if (before_fraction_) {
    const char* const digits = parse_time(cell, *before_fraction_, time);
    if (digits == nullptr) return std::nullopt;
    const std::size_t at = digits - cell.data();
    fraction = cell.substr(at, cell.find_first_not_of("0123456789", at) - at);
    cell.erase(at, fraction.size());
  }
  if (parse_time(cell, format_, time) != cell.data() + cell.size()) return std::nullopt;
  // strptime lets a field be short, and so would find a date in many a plain number.
  if (!epoch_ && std::ranges::all_of(cell, absl::ascii_isdigit) && !is_spelled(time, format_, cell))
    return std::nullopt;
  if (time.tm_year < 1000 - kTmFirstYear || time.tm_year > 9999 - kTmFirstYear) return std::nullopt;
  const std::chrono::year_month_day day{std::chrono::year(time.tm_year + kTmFirstYear),
                                        std::chrono::month(time.tm_mon + 1), std::chrono::day(time.tm_mday)};
  if (!day.ok()) return std::nullopt;
  if (offset_ && time_) {
    const std::time_t offset = time.tm_gmtoff;
    const std::time_t seconds = timegm(&time) - offset;
    gmtime_r(&seconds, &time);
  }

  std::string iso;
  if (year_) iso = fmt::format("{:04}", time.tm_year + kTmFirstYear);
  if (month_) iso += fmt::format("-{:02}", time.tm_mon + 1);
  if (day_) iso += fmt::format("-{:02}", time.tm_mday);
  if (!time_) return iso;
  return fmt::format("{}{}{:02}:{:02}:{:02}{}{}{}", iso, year_ ? "T" : "", time.tm_hour, time.tm_min, time.tm_sec,
                     fraction.empty() ? "" : ".", fraction, offset_ ? "Z" : "");
}

}  // namespace associon::storage
