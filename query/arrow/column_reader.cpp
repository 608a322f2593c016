#include "query/arrow/column_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstring>

#include "storage/files/data_error.hpp"
#include "storage/files/encoding.hpp"

namespace associon::query::arrow {
namespace {

using storage::data_error;
using storage::kOm;

constexpr unsigned kDeepestType = 64;
constexpr std::int64_t kSecondsInDay = 86'400;

// Arrow only recommends that buffers be aligned.
template <class T>
T load(const void* buffer, std::size_t index) {
  T value;
  std::memcpy(&value, static_cast<const char*>(buffer) + index * sizeof(T), sizeof(T));
  return value;
}

bool bit(const void* buffer, std::size_t index) {
  return (load<std::uint8_t>(buffer, index / 8) >> index % 8 & 1) != 0;
}

std::int64_t number_in(std::string_view text) {
  std::int64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

double half_float(std::uint16_t bits) {
  const int exponent = bits >> 10 & 31;
  const int fraction = bits & 1023;
  const double size = exponent == 31  ? (fraction == 0 ? INFINITY : NAN)
                      : exponent == 0 ? std::ldexp(fraction, -24)
                                      : std::ldexp(fraction + 1024, exponent - 25);
  return (bits >> 15) != 0 ? -size : size;
}

// An integer if it is one that fits, and otherwise the nearest double.
storage::Number decimal_number(__int128 digits, std::int64_t scale) {
  for (; scale > 0 && digits % 10 == 0; --scale) digits /= 10;
  if (scale == 0 && digits >= INT64_MIN && digits <= INT64_MAX) return static_cast<std::int64_t>(digits);
  const std::string text = fmt::format("{}e{}", digits, -scale);
  if (scale == 0) throw data_error(fmt::format("the integer {} does not fit 64 bits", digits));
  double real = 0;
  std::from_chars(text.data(), text.data() + text.size(), real);
  return real;
}

std::int64_t floor_quotient(std::int64_t a, std::int64_t b) { return a / b - (a % b < 0 ? 1 : 0); }

std::string iso_date(std::int64_t days) {
  using namespace std::chrono;
  constexpr std::int64_t kFirst = sys_days(year(1) / 1 / 1).time_since_epoch().count();
  constexpr std::int64_t kLast = sys_days(year(9999) / 12 / 31).time_since_epoch().count();
  if (days < kFirst || days > kLast) throw data_error("a date lies outside the years 1 to 9999");
  const year_month_day date{sys_days(std::chrono::days(days))};
  return fmt::format("{:04}-{:02}-{:02}", int{date.year()}, unsigned{date.month()}, unsigned{date.day()});
}

// The fraction of a second has no zeros at its end, so that the text does not depend on the unit.
std::string iso_time(std::int64_t ticks, std::int64_t in_second) {
  const std::int64_t seconds = ticks / in_second;
  std::string text = fmt::format("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
  if (ticks % in_second == 0) return text;
  text += fmt::format(".{:09}", ticks % in_second * (1'000'000'000 / in_second));
  return text.erase(text.find_last_not_of('0') + 1);
}

}  // namespace

// Some cells of an array, counted from 0.
class ColumnReader::Cells {
 public:
  Cells(const ArrowArray& whole, std::int64_t first, unsigned bytes)
      : array(whole),
        start(whole.offset + first),
        bytes_(bytes),
        validity_(whole.null_count != 0 && whole.n_buffers > 0 ? whole.buffers[0] : nullptr) {}

  bool is_null(std::size_t index) const { return validity_ != nullptr && !bit(validity_, start + index); }
  template <class T>
  T get(std::size_t index, int buffer = 1) const {
    return load<T>(array.buffers[buffer], start + index);
  }
  std::int64_t integer(std::size_t index, int buffer = 1) const {
    if (bytes_ == 8) return get<std::int64_t>(index, buffer);
    if (bytes_ == 4) return get<std::int32_t>(index, buffer);
    return bytes_ == 2 ? get<std::int16_t>(index, buffer) : get<std::int8_t>(index, buffer);
  }
  std::uint64_t natural(std::size_t index) const { return integer(index) & (UINT64_MAX >> (64 - 8 * bytes_)); }

  const ArrowArray& array;
  const std::size_t start;

 private:
  unsigned bytes_;
  const void* validity_;
};

ColumnReader::ColumnReader(const ArrowSchema& schema, storage::Dictionary& dictionary, unsigned depth)
    : dictionary_(&dictionary), encoded_(schema.dictionary != nullptr) {
  if (depth == kDeepestType) throw data_error("the type is nested too deeply");
  parse(schema.format);
  if (encoded_) children_.emplace_back(*schema.dictionary, dictionary, depth + 1);
  for (const ArrowSchema* child : std::span(schema.children, schema.n_children)) {
    children_.emplace_back(*child, dictionary, depth + 1);
  }
}

void ColumnReader::parse(std::string_view format) {
  struct Known {
    std::string_view prefix;
    Type type;
    unsigned bytes = 0;
    std::int64_t factor = 1;
  };
  static constexpr auto kKnown = std::to_array<Known>({
      {"n", Type::Null},
      {"b", Type::Boolean},
      {"c", Type::Signed, 1},
      {"s", Type::Signed, 2},
      {"i", Type::Signed, 4},
      {"l", Type::Signed, 8},
      {"C", Type::Unsigned, 1},
      {"S", Type::Unsigned, 2},
      {"I", Type::Unsigned, 4},
      {"L", Type::Unsigned, 8},
      {"e", Type::Float, 2},
      {"f", Type::Float, 4},
      {"g", Type::Float, 8},
      {"d:", Type::Decimal, 16},
      {"u", Type::Text, 4},
      {"U", Type::Text, 8},
      {"vu", Type::TextView},
      {"tdD", Type::Date, 4},
      {"tdm", Type::Date, 8, kSecondsInDay * 1000},
      {"tts", Type::Time, 4},
      {"ttm", Type::Time, 4},
      {"tt", Type::Time, 8},
      {"ts", Type::Timestamp, 8},
      {"tD", Type::Duration, 8},
      {"+l", Type::List, 4},
      {"+L", Type::List, 8},
      {"+vl", Type::ListView, 4},
      {"+vL", Type::ListView, 8},
      {"+w:", Type::FixedList},
      {"+m", Type::Map, 4},
      {"+s", Type::Struct},
  });
  const auto* known = std::ranges::find_if(kKnown, [&](const Known& each) { return format.starts_with(each.prefix); });
  if (known == kKnown.end()) {
    const bool binary = format == "z" || format == "Z" || format == "vz" || format.starts_with("w:");
    throw data_error(
        binary ? "bytes are no value" : fmt::format("Arrow's type {} is not supported", storage::excerpt(format)),
        "cast the column to text, or leave it out");
  }
  type_ = known->type;
  bytes_ = known->bytes;
  factor_ = known->factor;
  if (type_ == Type::FixedList) factor_ = number_in(format.substr(3));
  if (type_ == Type::Decimal) {
    format.remove_prefix(format.find(',') + 1);
    factor_ = number_in(format);
    if (const std::size_t comma = format.find(','); comma != std::string_view::npos)
      bytes_ = number_in(format.substr(comma + 1)) / 8;
    if (bytes_ > sizeof(__int128)) throw data_error("decimals of 256 bits are not supported", "cast the column");
  }
  if (type_ == Type::Time || type_ == Type::Timestamp || type_ == Type::Duration) {
    const std::string_view unit = format.substr(2, 1);
    factor_ = unit == "s" ? 1 : unit == "m" ? 1000 : unit == "u" ? 1'000'000 : 1'000'000'000;
    zoned_ = format.size() > 4;
  }
}

void ColumnReader::begin(const ArrowArray& array) {
  if (encoded_ ? array.dictionary == nullptr : static_cast<std::size_t>(array.n_children) != children_.size()) {
    throw data_error("the array does not have the type of its schema");
  }
  if (!encoded_) {
    for (std::size_t i = 0; i < children_.size(); ++i) children_[i].begin(*array.children[i]);
    return;
  }
  const ArrowArray& values = *array.dictionary;
  const std::span buffers(values.buffers, values.n_buffers);
  if (values.n_children == 0 && values.offset == decoded_offset_ &&
      static_cast<std::size_t>(values.length) == decoded_.size() && std::ranges::equal(buffers, decoded_from_)) {
    return;
  }
  decoded_.resize(values.length);
  children_.front().begin(values);
  children_.front().read(values, 0, decoded_);
  decoded_from_.assign(buffers.begin(), buffers.end());
  decoded_offset_ = values.offset;
}

void ColumnReader::read(const ArrowArray& array, std::int64_t first, std::span<Id> ids) const {
  if (first < 0 || ids.size() > static_cast<std::uint64_t>(std::max<std::int64_t>(array.length - first, 0))) {
    throw data_error("an array is shorter than its parent says");
  }
  const Cells cells(array, first, bytes_);
  if (type_ == Type::Signed && !encoded_) return read_integers(cells, ids);
  if (type_ == Type::Text || type_ == Type::TextView) return read_texts(cells, ids);
  if (type_ == Type::Struct) return read_structs(cells, ids);
  for (std::size_t i = 0; i < ids.size(); ++i) ids[i] = cells.is_null(i) ? kOm : read_cell(cells, i);
}

void ColumnReader::read_integers(const Cells& cells, std::span<Id> ids) const {
  for (std::size_t i = 0; i < ids.size(); ++i) ids[i] = cells.is_null(i) ? kOm : dictionary_->integer(cells.integer(i));
}

void ColumnReader::read_texts(const Cells& cells, std::span<Id> ids) const {
  // A view has its length, and then up to 12 bytes of text, or else 4 of them, a buffer's number and an offset.
  using View = std::array<std::int32_t, 4>;
  constexpr std::int32_t kLongestInView = 12;
  const auto buffer = [&](std::size_t index) { return static_cast<const char*>(cells.array.buffers[index]); };
  std::vector<std::string_view> texts;
  texts.reserve(ids.size());
  for (std::size_t i = 0; i < ids.size(); ++i) {
    if (cells.is_null(i)) continue;
    if (type_ == Type::Text) {
      const std::int64_t length = cells.integer(i + 1) - cells.integer(i);
      texts.emplace_back(length == 0 ? "" : buffer(2) + cells.integer(i), length);
    } else {
      const View view = cells.get<View>(i);
      const char* const inside = buffer(1) + (cells.start + i) * sizeof(View) + sizeof(view[0]);
      texts.emplace_back(view[0] <= kLongestInView ? inside : buffer(2 + view[2]) + view[3], view[0]);
    }
    if (!storage::is_ascii(texts.back()) && !storage::is_utf8(texts.back())) throw data_error("a name is not UTF-8");
  }
  dictionary_->names(texts, ids.data());
  // From the end, so that each id has moved to its cell before a null takes its place.
  for (std::size_t i = ids.size(), left = texts.size(); i > left;) {
    --i;
    ids[i] = cells.is_null(i) ? kOm : ids[--left];
  }
}

void ColumnReader::read_structs(const Cells& cells, std::span<Id> ids) const {
  std::vector<Id> fields(children_.size());
  for (std::size_t i = 0; i < ids.size(); ++i) {
    ids[i] = kOm;
    if (cells.is_null(i)) continue;
    for (std::size_t field = 0; field < fields.size(); ++field) {
      children_[field].read(*cells.array.children[field], cells.start + i, {&fields[field], 1});
    }
    ids[i] = dictionary_->tuple(fields);
  }
}

Id ColumnReader::read_list(const Cells& cells, std::size_t index) const {
  const std::int64_t first = type_ == Type::FixedList ? (cells.start + index) * factor_ : cells.integer(index);
  const std::int64_t count = type_ == Type::FixedList  ? factor_
                             : type_ == Type::ListView ? cells.integer(index, 2)
                                                       : cells.integer(index + 1) - first;
  std::vector<Id> parts(count);
  children_.at(0).read(*cells.array.children[0], first, parts);
  if (type_ != Type::Map) return dictionary_->tuple(parts);
  // As in a JSON object, a key whose value is null is left out.
  std::erase_if(parts, [&](Id entry) { return entry == kOm || dictionary_->parts(entry).size() != 2; });
  return dictionary_->set(parts);
}

Id ColumnReader::read_cell(const Cells& cells, std::size_t index) const {
  if (encoded_) {
    if (cells.natural(index) >= decoded_.size()) throw data_error("an index lies outside its dictionary");
    return decoded_[cells.natural(index)];
  }
  switch (type_) {
    case Type::Null:
      return kOm;
    case Type::Boolean:
      return dictionary_->name(bit(cells.array.buffers[1], cells.start + index) ? "true" : "false");
    case Type::Unsigned:
      if (cells.natural(index) <= INT64_MAX) return dictionary_->integer(cells.natural(index));
      throw data_error(fmt::format("the integer {} does not fit 64 bits", cells.natural(index)),
                       "cast the column to text");
    case Type::Float: {
      const double real = bytes_ == 8   ? cells.get<double>(index)
                          : bytes_ == 4 ? cells.get<float>(index)
                                        : half_float(cells.get<std::uint16_t>(index));
      if (std::isinf(real)) throw data_error(fmt::format("the number {} is not finite", real));
      return std::isnan(real) ? kOm : dictionary_->number(real);
    }
    case Type::Decimal:
      return dictionary_->number(
          decimal_number(bytes_ == sizeof(__int128) ? cells.get<__int128>(index) : cells.integer(index), factor_));
    case Type::Date:
      return dictionary_->name(iso_date(floor_quotient(cells.integer(index), factor_)));
    case Type::Time:
      return dictionary_->name(iso_time(cells.integer(index), factor_));
    case Type::Timestamp: {
      const std::int64_t day = factor_ * kSecondsInDay;
      const std::int64_t ticks = cells.integer(index);
      return dictionary_->name(fmt::format("{}T{}{}", iso_date(floor_quotient(ticks, day)),
                                           iso_time((ticks % day + day) % day, factor_), zoned_ ? "Z" : ""));
    }
    case Type::Duration:
      return dictionary_->number(decimal_number(cells.integer(index), std::llround(std::log10(factor_))));
    default:
      return read_list(cells, index);
  }
}

}  // namespace associon::query::arrow
