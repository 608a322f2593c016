#include <fmt/core.h>

#include <algorithm>

#include "storage/files/cell.hpp"
#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/json_rows.hpp"
#include "storage/files/json_shape.hpp"
#include "storage/files/json_value.hpp"

namespace associon::storage {
namespace {

class JsonParser final : public ChunkParser {
 public:
  JsonParser(const Reading& reading, const JsonShape& shape, const Selection& selection)
      : reading_(reading), shape_(shape), selection_(selection), kept_as_(selection.row_width, std::string_view::npos) {
    for (std::size_t i = selection.sources.size(); i-- > 0;) kept_as_[selection.sources[i]] = i;
  }

  std::size_t whole_rows(std::string_view text) const override {
    return shape_.by_line ? whole_lines(text, true) : whole_json_rows(text);
  }
  void inspect(Parsed& /*batch*/) override {}

  void parse(std::string_view chunk, bool last, Parsed& into) const override {
    JsonRowOpener opener;
    JsonValueReader values(reading_.dictionary);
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

  Remarks read_row(JsonRowOpener& opener, std::string_view text, JsonValueReader& values, Scratch<Id>& ids) const try {
    ids.resize(ids.size() + selection_.columns.size(), kOm);
    const std::span<Id> row = std::span(ids).last(selection_.columns.size());
    JsonMembers members = opener.open(text);
    if (members.is_object() != shape_.objects) throw data_error("the rows are not all arrays or all objects");
    for (json::value cell; members.next(cell);) {
      const std::size_t position = shape_.objects ? position_of_key(members) : members.count() - 1;
      const std::size_t index = position < kept_as_.size() ? kept_as_[position] : std::string_view::npos;
      if (index == std::string_view::npos) continue;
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

  bool check_width(const JsonMembers& members) const try {
    return selection_.check_row(members.count());
  } catch (Error& error) {
    if (shape_.objects) error.hint = key_hint();
    throw;
  }

  std::size_t position_of_key(const JsonMembers& members) const {
    const std::size_t usual = members.count() - 1;
    if (usual < shape_.keys.size() && shape_.keys[usual] == members.key()) return usual;
    const std::size_t position = std::ranges::find(shape_.keys, members.key()) - shape_.keys.begin();
    if (position < shape_.keys.size() || shape_.sparse || reading_.options.declared) return position;
    throw data_error(fmt::format("the row has the key {}, which the first row lacks", excerpt(members.key())),
                     key_hint());
  }

  const Reading& reading_;
  const JsonShape& shape_;
  const Selection& selection_;
  std::vector<std::size_t> kept_as_;  // for each position in the file, the first column that keeps it
};

}  // namespace

void read_json(Reading& reading, InputFile& input, Format format) {
  const std::optional<JsonShape> shape = find_json_shape(reading, input, format);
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
