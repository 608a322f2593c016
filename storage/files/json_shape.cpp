#include "storage/files/json_shape.hpp"

#include <algorithm>

#include "storage/files/cell.hpp"
#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/json_path.hpp"
#include "storage/files/json_rows.hpp"
#include "storage/files/json_value.hpp"

namespace associon::storage {
namespace {

class ShapeFinder {
 public:
  ShapeFinder(Reading& reading, InputFile& input) : reading_(reading), options_(reading.options), input_(input) {}

  std::optional<JsonShape> find(Format format) {
    shape_.lines = input_.drop_lines(options_.skip.value_or(0));
    if (!options_.path.empty()) input_.unread(json_at_path(reading_, input_.read_all(), shape_.lines));
    if (!drop_space()) return std::nullopt;
    shape_.wrapped = !options_.path.empty() || is_wrapped(format);
    if (shape_.wrapped) {
      drop(1);
      if (drop_space() && input_.peek(1).front() != ']') input_.unread(",");
    }
    const std::string rows = first_rows();
    const std::string_view text(rows.data(), rows.size() - kPadding);
    const JsonGap gap = json_gap(text, 0, shape_.wrapped);
    shape_.empty = gap.then != JsonGap::Then::Row;
    if (shape_.empty) return shape_;
    const std::size_t end = std::min(json_value_end(text, gap.at), text.size());
    const std::string_view first = text.substr(gap.at, end - gap.at);
    shape_.by_line = format == Format::JsonLines && !shape_.wrapped && count_lines(first) == 0;
    describe(first, shape_.lines + count_lines(text.substr(0, gap.at)));
    if (reading_.report.header) drop(end);
    if (options_.declared) {
      for (const Column& column : options_.columns) shape_.names.push_back(column.name);
      shape_.keys = {};
      for (const std::string& name : shape_.names) shape_.keys.add(name);
    } else if (shape_.objects) {
      gather_keys(text);
    }
    return shape_;
  }

 private:
  static constexpr std::size_t kSampleBytes = 64 << 10;

  void drop(std::size_t bytes) {
    shape_.lines += count_lines(input_.peek(bytes).substr(0, bytes));
    input_.drop(bytes);
  }

  // False at the end of the file.
  bool drop_space() {
    for (std::size_t want = 1;; want *= 2) {
      const std::string_view text = input_.peek(want);
      const std::size_t space = skip_json_space(text, 0);
      if (space == text.size() && !input_.ended()) continue;
      drop(space);
      return space < text.size();
    }
  }

  // Either extension is found on files of the other form.
  bool is_wrapped(Format format) {
    const std::string_view text = input_.peek(kSampleBytes);
    if (text.front() != '[') return false;
    if (options_.format != Format::JsonLines && !options_.declared && starts_with_page(text, format)) return true;
    const std::size_t end = json_value_end(text, 0);
    const bool ends = end != std::string_view::npos;
    if (ends && json_gap(text, end, false).then == JsonGap::Then::Row) return false;
    return format == Format::Json || count_lines(text.substr(0, end)) > (ends ? 0 : 1);
  }

  // Whether the first array that is not empty holds only objects or, in a .json file, only arrays. On a line of a
  // .jsonl file the latter is a row of tuples.
  static bool starts_with_page(std::string_view text, Format format) {
    const std::size_t inside = skip_json_space(text, 1);
    if (inside == text.size()) return false;
    JsonGap gap = text[inside] == ']' ? json_gap(text, inside, true) : JsonGap{JsonGap::Then::Row, inside};
    if (gap.then != JsonGap::Then::Row) return false;
    const char opener = text[gap.at];
    if (opener != '{' && (opener != '[' || format != Format::Json)) return false;
    do {
      if (text[gap.at] != opener) return false;
      gap = json_gap(text, std::min(json_value_end(text, gap.at), text.size()), true);
    } while (gap.then == JsonGap::Then::Row && !gap.new_page);
    return true;
  }

  // At least one whole row if there is any, with padding.
  std::string first_rows() {
    for (std::size_t want = kSampleBytes;; want *= 2) {
      const std::string_view text = input_.peek(want).substr(0, want);
      shape_.complete = input_.ended() && text.size() < want;
      const std::size_t length = shape_.complete ? text.size() : whole_json_rows(text, shape_.wrapped);
      if (length > 0 || shape_.complete) return std::string(text.substr(0, length)).append(kPadding, '\n');
    }
  }

  void describe(std::string_view row, std::uint64_t lines) try {
    if (!options_.declared) require_utf8(row, lines);
    const std::string padded = std::string(row).append(kPadding, '\n');  // so that the tokens lie in it
    const std::string_view first(padded.data(), row.size());
    JsonMembers members = opener_.open(first);
    shape_.objects = members.is_object();
    reading_.report.header = !shape_.objects && !options_.declared && options_.header.value_or(options_.names_needed);
    for (json::value cell; members.next(cell);) {
      const std::string_view token = token_of(cell);
      const std::string_view text = token.starts_with('"') ? token.substr(1, token.size() - 2) : "";
      if (!reading_.report.header && spelled_number(text)) shape_.numeric_text = text;
      if (shape_.objects) {
        if (token == "[" && first.substr(skip_json_space(first, token.data() - first.data() + 1)).starts_with('{'))
          shape_.nested_rows = members.key();
        if (!shape_.keys.add(members.key())) throw repeated_key(members.key(), lines + 1);
      } else if (reading_.report.header) {
        if (!options_.header && !token.starts_with('"')) throw lack_of_names();
        shape_.names.emplace_back(cell.type() == json::json_type::string ? cell.get_string().value() : token);
      }
    }
    shape_.width = members.count();
  } catch (const simdjson::simdjson_error& error) {
    throw invalid_json(error, row, lines + 1);
  }

  void gather_keys(std::string_view text) try {
    for (JsonGap gap = json_gap(text, 0, shape_.wrapped); gap.then == JsonGap::Then::Row && text[gap.at] == '{';) {
      const std::size_t end = std::min(json_value_end(text, gap.at), text.size());
      JsonMembers members = opener_.open(text.substr(gap.at, end - gap.at));
      for (json::value cell; members.next(cell);) shape_.keys.add(members.key());
      gap = json_gap(text, end, shape_.wrapped);
    }
  } catch (const simdjson::simdjson_error&) {
    shape_.complete = false;  // the parser reports the row with its line
  }

  Reading& reading_;
  const ReadOptions& options_;
  InputFile& input_;
  JsonRowOpener opener_;
  JsonShape shape_;
};

}  // namespace

bool JsonKeys::add(std::string_view key) {
  if (find(key)) return false;
  positions_.emplace(key, keys_.size());
  keys_.emplace_back(key);
  return true;
}

std::optional<std::size_t> JsonKeys::find(std::string_view key) const {
  const auto found = positions_.find(absl::string_view(key.data(), key.size()));
  return found == positions_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<JsonShape> find_json_shape(Reading& reading, InputFile& input, Format format) {
  return ShapeFinder(reading, input).find(format);
}

}  // namespace associon::storage
