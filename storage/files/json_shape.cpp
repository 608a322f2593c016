#include "storage/files/json_shape.hpp"

#include <algorithm>
#include <set>

#include "storage/files/cell.hpp"
#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/json_rows.hpp"
#include "storage/files/json_value.hpp"

namespace associon::storage {
namespace {

class ShapeFinder {
 public:
  ShapeFinder(Reading& reading, InputFile& input) : reading_(reading), options_(reading.options), input_(input) {}

  std::optional<JsonShape> find(Format format) {
    shape_.lines = input_.drop_lines(options_.skip.value_or(0));
    if (!drop_gap()) return std::nullopt;
    shape_.wrapped = is_wrapped(format);
    if (shape_.wrapped) drop(1);
    const std::string rows = drop_gap() ? first_rows() : "";
    if (rows.empty() || rows.front() == ']') {
      // No row says what the columns are, so any will do.
      shape_.width = std::max(options_.columns.size(), options_.select.size());
      shape_.keys = options_.select;
      return shape_;
    }
    const std::string_view text(rows.data(), rows.size() - kPadding);
    const std::string_view first = text.substr(0, json_value_end(text, 0));
    shape_.by_line = format == Format::JsonLines && !shape_.wrapped && count_lines(first) == 0;
    describe(first);
    if (shape_.objects && !options_.declared && !std::ranges::all_of(options_.select, is_position)) gather_keys(text);
    return shape_;
  }

 private:
  static constexpr std::size_t kSampleBytes = 64 << 10;

  static bool is_position(const std::string& column) { return spelled_number(column).has_value(); }

  void drop(std::size_t bytes) {
    shape_.lines += count_lines(input_.peek(bytes).substr(0, bytes));
    input_.drop(bytes);
  }

  // False at the end of the file.
  bool drop_gap() {
    for (std::size_t want = 1;; want *= 2) {
      const std::string_view text = input_.peek(want);
      const std::size_t gap = next_json_row(text, 0);
      if (gap == text.size() && !input_.ended()) continue;
      drop(gap);
      return gap < text.size();
    }
  }

  // Either extension is found on files of the other form.
  bool is_wrapped(Format format) {
    const std::string_view text = input_.peek(kSampleBytes);
    if (text.front() != '[') return false;
    const std::size_t end = json_value_end(text, 0);
    if (end != std::string_view::npos && next_json_row(text, end) < text.size()) return false;
    return format == Format::Json || count_lines(text.substr(0, end)) > (end == std::string_view::npos ? 1 : 0);
  }

  // At least one whole row, with padding.
  std::string first_rows() {
    for (std::size_t want = kSampleBytes;; want *= 2) {
      const std::string_view text = input_.peek(want);
      const std::size_t length = input_.ended() || text.front() == ']' ? text.size() : whole_json_rows(text);
      if (length > 0) return std::string(text.substr(0, length)).append(kPadding, '\n');
    }
  }

  void describe(std::string_view first) try {
    if (!options_.declared) require_utf8(first, shape_.lines);
    JsonMembers members = opener_.open(first);
    shape_.objects = members.is_object();
    reading_.report.header = !shape_.objects && !options_.declared && options_.header.value_or(false);
    std::string numeric_text;
    for (json::value cell; members.next(cell);) {
      const std::string_view token = token_of(cell);
      if (token.starts_with('"') && spelled_number(token.substr(1, token.size() - 2)))
        numeric_text = token.substr(1, token.size() - 2);
      if (shape_.objects) {
        if (!add_key(members.key())) throw repeated_key(members.key(), shape_.lines + 1);
      } else if (reading_.report.header) {
        shape_.keys.emplace_back(cell.type() == json::json_type::string ? cell.get_string().value() : token);
      }
    }
    shape_.width = members.count();
    if (shape_.objects && shape_.width > 1 && options_.select.empty() && !options_.declared) {
      reading_.notice("the columns are the keys " + excerpts(shape_.keys),
                      "choose them and their order with --columns");
    }
    if (!reading_.report.header && options_.columns.empty()) reading_.note_numeric_text(numeric_text);
    if (reading_.report.header) drop(first.size());
    if (!options_.declared) return;
    shape_.keys.clear();
    for (const Column& column : options_.columns) shape_.keys.push_back(column.name);
  } catch (const simdjson::simdjson_error& error) {
    throw invalid_json(error, first, shape_.lines + 1);
  }

  bool add_key(std::string_view key) {
    if (!known_keys_.emplace(key).second) return false;
    shape_.keys.emplace_back(key);
    return true;
  }

  // A key that is chosen by name need not be in the first row.
  void gather_keys(std::string_view text) {
    shape_.sparse = true;
    try {
      for (std::size_t at = 0, end = 0; at < text.size() && text[at] == '{'; at = next_json_row(text, end)) {
        end = std::min(json_value_end(text, at), text.size());
        JsonMembers members = opener_.open(text.substr(at, end - at));
        for (json::value cell; members.next(cell);) add_key(members.key());
      }
    } catch (const simdjson::simdjson_error&) {
      // The parser reports the row with its line.
    }
    shape_.width = shape_.keys.size();
  }

  Reading& reading_;
  const ReadOptions& options_;
  InputFile& input_;
  JsonRowOpener opener_;
  JsonShape shape_;
  std::set<std::string> known_keys_;
};

}  // namespace

std::optional<JsonShape> find_json_shape(Reading& reading, InputFile& input, Format format) {
  return ShapeFinder(reading, input).find(format);
}

}  // namespace associon::storage
