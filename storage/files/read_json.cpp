#include <fmt/core.h>
#include <simdjson.h>

#include <algorithm>
#include <set>

#include "storage/files/cell.hpp"
#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/json_rows.hpp"

namespace associon::storage {
namespace {

namespace json = simdjson::ondemand;
static_assert(kPadding >= simdjson::SIMDJSON_PADDING);

constexpr std::size_t kNowhere = std::string_view::npos;
const Column kUntyped;

std::string_view token_of(json::value& value) {
  const std::string_view token = value.raw_json_token();
  return token.substr(0, token.find_last_not_of(" \t\r\n") + 1);
}

// Walks through the members of an array or an object.
class Members {
 public:
  explicit Members(json::value value) : is_object_(value.type() == json::json_type::object) {
    if (is_object_) {
      field_ = value.get_object().value().begin().value();
    } else {
      element_ = value.get_array().value().begin().value();
    }
  }

  bool is_object() const { return is_object_; }
  std::size_t count() const { return count_; }  // so far
  std::string_view key() const { return key_; }

  bool next(json::value& member) {
    if (count_ > 0) is_object_ ? void(++field_) : void(++element_);
    if (is_object_ ? field_ == json::object_iterator() : element_ == json::array_iterator()) return false;
    ++count_;
    if (is_object_) {
      json::field field = *field_;
      key_ = field.unescaped_key();
      member = field.value();
    } else {
      member = (*element_).value();
    }
    return true;
  }

 private:
  bool is_object_;
  json::array_iterator element_;
  json::object_iterator field_;
  std::string_view key_;
  std::size_t count_ = 0;
};

// Turns a JSON value into an id without recursion: an array is a tuple and an object a set of pairs, unless the column
// holds records.
class ValueReader {
 public:
  explicit ValueReader(Dictionary& dictionary) : dictionary_(dictionary) {}

  // A null in an untyped place is om.
  Id read(json::value value, const Column& top, std::size_t position) {
    position_ = position;
    for (const Column* column = &top;; column = &place_for_member(open_.back())) {
      std::optional<Id> done = enter(value, *column);
      for (;; done = close()) {
        if (done && open_.empty()) return *done;
        if (done) keep(*done);
        if (open_.back().members.next(value)) break;
      }
    }
  }

 private:
  struct Open {
    Members members;
    const Codec* record;
    std::size_t first_part;
    std::size_t field = 0;
  };

  static bool holds_records(const Column& column) { return column.codec != nullptr && !column.codec->fields().empty(); }

  std::optional<Id> enter(json::value& value, const Column& column) {
    const json::json_type type = value.type();
    if (type == json::json_type::string) {
      const std::string_view text = value.get_string();
      return column.type == ColumnType::Any ? dictionary_.name(text)
                                            : typed_value(dictionary_, text, column, position_);
    }
    if (type != json::json_type::array && type != json::json_type::object) return literal(token_of(value), column);
    if (column.type != ColumnType::Any && !holds_records(column)) {
      throw data_error(fmt::format("column {} has an array or an object, which does not fit its type", position_ + 1));
    }
    open_.push_back({Members(value), column.codec, parts_.size()});
    if (column.codec != nullptr) parts_.resize(parts_.size() + column.codec->fields().size(), kOm);
    return std::nullopt;
  }

  Id literal(std::string_view token, const Column& column) {
    if (token == "null") {
      if (holds_records(column)) return column.codec->nil();
      if (column.type == ColumnType::Any || (column.type == ColumnType::Name && open_.empty())) return kOm;
    } else if (token != "true" && token != "false") {
      if (!is_numeral(token)) throw data_error(excerpt(token) + " is not valid JSON");
      // In JSON, 12e3 is a number too. An integer that is out of range stays a name, as in any other file.
      if (column.type == ColumnType::Any && token.find_first_of("eE") != kNowhere) {
        return typed_value(dictionary_, token, {{}, ColumnType::Number}, position_);
      }
    }
    return typed_value(dictionary_, token, column, position_);
  }

  // A number, or one that is out of range.
  static bool is_numeral(std::string_view token) {
    if (token.starts_with('-')) token.remove_prefix(1);
    const std::size_t digits = std::min(token.find_first_not_of("0123456789"), token.size());
    if (digits == token.size()) return digits == 1 || (digits > 1 && token.front() != '0');
    return digits > 0 && (token.find_first_of("eE") != kNowhere || spelled_number(token));
  }

  const Column& place_for_member(Open& open) const {
    if (open.record == nullptr) return kUntyped;
    const std::span<const Column> fields = open.record->fields();
    open.field = open.members.is_object()
                     ? std::ranges::find(fields, open.members.key(), &Column::name) - fields.begin()
                     : open.members.count() - 1;
    if (open.field >= fields.size()) refuse_record();
    return fields[open.field];
  }

  void keep(Id part) {
    const Open& open = open_.back();
    if (open.record != nullptr) {
      parts_[open.first_part + open.field] = part;
    } else if (!open.members.is_object()) {
      parts_.push_back(part);
    } else if (part != kOm) {
      parts_.push_back(dictionary_.tuple(std::array{dictionary_.name(open.members.key()), part}));
    }
  }

  Id close() {
    const Open& open = open_.back();
    const Row parts = Row(parts_).subspan(open.first_part);
    if (open.record != nullptr && std::ranges::count(parts, kOm) > 0) refuse_record();
    const Id value = open.record != nullptr     ? open.record->pack(parts)
                     : open.members.is_object() ? dictionary_.set(parts)
                                                : dictionary_.tuple(parts);
    parts_.resize(open.first_part);
    open_.pop_back();
    return value;
  }

  [[noreturn]] void refuse_record() const {
    throw data_error(fmt::format("a record in column {} does not have the fields of its type", position_ + 1));
  }

  Dictionary& dictionary_;
  std::size_t position_ = 0;
  std::vector<Open> open_;
  std::vector<Id> parts_;
};

// Opens one row at a time. A row that is a lone value is read as an array of it.
class RowOpener {
 public:
  // `row` is followed by kPadding readable bytes.
  Members open(std::string_view row) {
    if (row.front() != '[' && row.front() != '{') {
      wrapped_ = fmt::format("[{}]{:{}}", row, "", kPadding);
      row = {wrapped_.data(), row.size() + 2};
    }
    document_ = parser_.iterate(row, row.size() + kPadding);
    return Members(document_.get_value());
  }

 private:
  json::parser parser_;
  json::document document_;
  std::string wrapped_;
};

Error invalid_json(const simdjson::simdjson_error& error, std::string_view row) {
  return data_error(fmt::format("the row {} is not valid JSON", excerpt(row.substr(0, utf8_prefix(row)))),
                    error.what());
}

Error repeated_key(std::string_view key, std::uint64_t line = 0) {
  return data_error("the row repeats the key " + excerpt(key), {}, line);
}

// What the top of the file shows.
struct Shape {
  bool wrapped = false;   // the rows are the elements of one array
  bool by_line = false;   // no row spans lines
  bool objects = false;   // the first row is one
  bool sparse = false;    // keys are chosen by name: others are ignored, and a missing one is an empty cell
  std::size_t width = 0;  // of the first row
  std::vector<std::string> keys;
  std::uint64_t lines = 0;  // above the rows that are left
};

class JsonParser final : public ChunkParser {
 public:
  JsonParser(const Reading& reading, const Shape& shape, const Selection& selection)
      : reading_(reading), shape_(shape), selection_(selection), kept_as_(selection.row_width, kNowhere) {
    for (std::size_t i = selection.sources.size(); i-- > 0;) kept_as_[selection.sources[i]] = i;
  }

  std::size_t whole_rows(std::string_view text) const override {
    return shape_.by_line ? whole_lines(text, true) : whole_json_rows(text);
  }
  void inspect(Parsed& /*batch*/) override {}

  void parse(std::string_view chunk, bool last, Parsed& into) const override {
    RowOpener opener;
    ValueReader values(reading_.dictionary);
    std::size_t at = next_json_row(chunk, 0);
    const auto line = [&] { return count_lines(chunk.substr(0, at)) + 1; };
    while (at < chunk.size() && !(shape_.wrapped && chunk[at] == ']')) {
      const std::string_view row = chunk.substr(at, std::min(json_value_end(chunk, at), chunk.size()) - at);
      try {
        const Remarks remarks = read_row(opener, row, values, into.ids);
        if (remarks.surplus && into.surplus_line == 0) into.surplus_line = line();
        if (remarks.empty_cell && into.altered_line == 0) into.altered_line = line();
      } catch (Error& error) {
        if (error.fault == Fault::Data) error.line = line();
        throw;
      }
      ++into.rows;
      at = next_json_row(chunk, at + row.size());
    }
    if (shape_.wrapped && last) {
      if (at == chunk.size())
        throw data_error("the array of rows is not closed; the file may be cut short", {}, line());
      at = next_json_row(chunk, at + 1);
      if (at < chunk.size())
        throw data_error("text follows the array of rows", "for a row on each line, give --format jsonl", line());
    }
    into.lines = count_lines(chunk);
  }

 private:
  struct Remarks {
    bool surplus = false;
    bool empty_cell = false;
  };

  Remarks read_row(RowOpener& opener, std::string_view text, ValueReader& values, std::vector<Id>& ids) const try {
    ids.resize(ids.size() + selection_.columns.size(), kOm);
    const std::span<Id> row = std::span(ids).last(selection_.columns.size());
    Members members = opener.open(text);
    if (members.is_object() != shape_.objects) throw data_error("the rows are not all arrays or all objects");
    for (json::value cell; members.next(cell);) {
      const std::size_t position = shape_.objects ? position_of_key(members) : members.count() - 1;
      const std::size_t index = position < kept_as_.size() ? kept_as_[position] : kNowhere;
      if (index == kNowhere) continue;
      if (row[index] != kOm) throw repeated_key(members.key());
      row[index] = values.read(cell, selection_.columns[index], position);
    }
    Remarks remarks;
    if (!shape_.sparse) remarks.surplus = check_width(members);
    for (std::size_t i = 0; i < row.size(); ++i) {
      row[i] = row[kept_as_[selection_.sources[i]]];
      if (row[i] != kOm) continue;
      if (reading_.options.declared)
        throw data_error("the row has no value for " + excerpt(selection_.columns[i].name));
      row[i] = typed_value(reading_.dictionary, "", selection_.columns[i], selection_.sources[i]);
      remarks.empty_cell = true;
    }
    return remarks;
  } catch (const simdjson::simdjson_error& error) {
    throw invalid_json(error, text);
  }

  std::string key_hint() const {
    return reading_.options.declared ? "" : "name the keys to load with --columns; a missing one is then an empty cell";
  }

  bool check_width(const Members& members) const try {
    return selection_.check_row(members.count());
  } catch (Error& error) {
    if (shape_.objects) error.hint = key_hint();
    throw;
  }

  std::size_t position_of_key(const Members& members) const {
    const std::size_t usual = members.count() - 1;
    if (usual < shape_.keys.size() && shape_.keys[usual] == members.key()) return usual;
    const std::size_t position = std::ranges::find(shape_.keys, members.key()) - shape_.keys.begin();
    if (position < shape_.keys.size() || shape_.sparse || reading_.options.declared) return position;
    throw data_error(fmt::format("the row has the key {}, which the first row lacks", excerpt(members.key())),
                     key_hint());
  }

  const Reading& reading_;
  const Shape& shape_;
  const Selection& selection_;
  std::vector<std::size_t> kept_as_;  // for each position in the file, the first column that keeps it
};

class ShapeFinder {
 public:
  ShapeFinder(Reading& reading, InputFile& input) : reading_(reading), options_(reading.options), input_(input) {}

  // Nothing if the file is empty.
  std::optional<Shape> find(Format format) {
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
    if (end != kNowhere && next_json_row(text, end) < text.size()) return false;
    return format == Format::Json || count_lines(text.substr(0, end)) > (end == kNowhere ? 1 : 0);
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
    Members members = opener_.open(first);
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
    const Error invalid = invalid_json(error, first);
    throw data_error(invalid.what(), invalid.hint, shape_.lines + 1);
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
        Members members = opener_.open(text.substr(at, end - at));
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
  RowOpener opener_;
  Shape shape_;
  std::set<std::string> known_keys_;
};

}  // namespace

void read_json(Reading& reading, InputFile& input, Format format) {
  const std::optional<Shape> shape = ShapeFinder(reading, input).find(format);
  if (!shape) return;
  const Selection selection(reading, shape->keys, shape->width);
  JsonParser parser(reading, *shape, selection);
  if (const std::uint64_t line = read_chunks(reading, input, shape->lines, selection, parser); line != 0) {
    reading.notice("null and missing values were loaded as the empty name", {}, line);
  }
  if (format == Format::Json && shape->objects && !shape->wrapped && reading.report.rows == 1) {
    reading.notice("the file is one object, and was loaded as one row", "rows are the elements of an array at the top");
  }
}

}  // namespace associon::storage
