#include <fmt/core.h>

#include <algorithm>

#include "storage/files/cell.hpp"
#include "storage/files/cell_rules.hpp"
#include "storage/files/chunks.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/json_rows.hpp"
#include "storage/files/json_shape.hpp"
#include "storage/files/json_value.hpp"
#include "storage/table/table.hpp"

namespace associon::storage {
namespace {

class JsonParser final : public ChunkParser {
 public:
  JsonParser(const Reading& reading, const JsonShape& shape, const Selection& selection, const CellRules& rules)
      : reading_(reading),
        shape_(shape),
        selection_(selection),
        rules_(rules),
        sparse_(shape.objects && !reading.options.declared),
        keys_(shape.keys),
        kept_as_(selection.row_width, kNotKept) {
    for (std::size_t i = selection.sources.size(); i-- > 0;) kept_as_[selection.sources[i]] = i;
  }

  // Those of the shape, and then those that it lacked.
  const JsonKeys& keys() const { return keys_; }

  std::size_t whole_rows(std::string_view text) const override {
    return shape_.by_line ? whole_lines(text, true) : whole_json_rows(text, shape_.wrapped);
  }

  void inspect(Parsed& batch) override {
    for (const std::string& key : batch.new_keys) keys_.add(key);
  }

  void parse(std::string_view chunk, bool last, Parsed& into) const override {
    Work work{.values = JsonValueReader(reading_.dictionary), .into = into};
    JsonGap gap = json_gap(chunk, 0, shape_.wrapped);
    const auto line = [&] { return count_lines(chunk.substr(0, gap.at)) + 1; };
    const auto mark = [&](Mark kind) {
      if (into.marks[kind] == 0) into.marks[kind] = line();
    };
    while (gap.then == JsonGap::Then::Row) {
      const std::size_t end = std::min(json_value_end(chunk, gap.at), chunk.size());
      try {
        const Remarks remarks = read_row(chunk.substr(gap.at, end - gap.at), work);
        if (remarks.surplus) mark(kSurplus);
        if (remarks.empty_cell) mark(kAltered);
        if (gap.new_page) mark(kParted);
      } catch (Error& error) {
        if (error.fault == Fault::Data) error.line = line();
        throw;
      }
      ++into.rows;
      gap = json_gap(chunk, end, shape_.wrapped);
    }
    if (gap.then == JsonGap::Then::Comma) {
      throw data_error("the array of rows is not valid JSON", "put one comma between rows, and none after the last",
                       line());
    }
    if (gap.then == JsonGap::Then::Text) {
      throw data_error("text follows the array of rows", "for a row on each line, give --format jsonl", line());
    }
    if (gap.then == JsonGap::Then::Open && last) {
      throw data_error("the array of rows is not closed; the file may be cut short", {}, line());
    }
    into.new_keys = work.new_keys.all();
    into.lines = count_lines(chunk);
  }

 private:
  static constexpr std::size_t kNotKept = SIZE_MAX;

  struct Work {
    JsonRowOpener opener;
    JsonValueReader values;
    JsonKeys new_keys;
    Parsed& into;
  };
  struct Remarks {
    bool surplus = false;
    bool empty_cell = false;
  };

  Remarks read_row(std::string_view text, Work& work) const try {
    Scratch<Id>& ids = work.into.ids;
    ids.resize(ids.size() + selection_.columns.size(), kOm);
    const std::span<Id> row = std::span(ids).last(selection_.columns.size());
    JsonMembers members = work.opener.open(text);
    if (members.is_object() != shape_.objects) throw data_error("the rows are not all arrays or all objects");
    for (json::value cell; members.next(cell);) {
      const std::size_t position = shape_.objects ? position_of_key(members, work) : members.count() - 1;
      const std::size_t index = position < kept_as_.size() ? kept_as_[position] : kNotKept;
      if (index == kNotKept) continue;
      if (row[index] != kOm) throw repeated_key(members.key());
      row[index] = read_cell(cell, index, work.values);
    }
    Remarks remarks;
    if (!sparse_) remarks.surplus = selection_.check_row(members.count());
    for (std::size_t i = 0; i < row.size(); ++i) {
      row[i] = row[kept_as_[selection_.sources[i]]];
      if (row[i] != kOm) continue;
      if (reading_.options.declared)
        throw data_error("the row has no value for " + excerpt(selection_.columns[i].name));
      const std::optional<Id> ruled = rules_.value_of("", i);
      row[i] = ruled ? *ruled : typed_value(reading_.dictionary, "", selection_.columns[i], selection_.sources[i]);
      remarks.empty_cell = true;
    }
    return remarks;
  } catch (const simdjson::simdjson_error& error) {
    throw invalid_json(error, text);
  }

  Id read_cell(json::value& cell, std::size_t index, JsonValueReader& values) const {
    const Column& column = selection_.columns[index];
    const std::size_t position = selection_.sources[index];
    if (!rules_.any()) return values.read(cell, column, position);
    // Python writes NaN, which is not JSON.
    if (token_of(cell) == "NaN" && reading_.options.is_missing("NaN")) return reading_.dictionary.name("");
    const json::json_type type = cell.type();
    if (type == json::json_type::string) {
      const std::string_view text = cell.get_string();
      const std::optional<Id> ruled = rules_.value_of(text, index);
      return ruled ? *ruled : values.string(text, column, position);
    }
    if (type == json::json_type::null && token_of(cell) == "null" && !reading_.options.is_missing("null")) return kOm;
    const bool nested = type == json::json_type::array || type == json::json_type::object;
    const std::optional<Id> ruled = nested ? std::nullopt : rules_.value_of(token_of(cell), index);
    return ruled ? *ruled : values.read(cell, column, position);
  }

  std::size_t position_of_key(const JsonMembers& members, Work& work) const {
    const std::vector<std::string>& keys = shape_.keys.all();
    const std::size_t usual = members.count() - 1;
    if (usual < keys.size() && keys[usual] == members.key()) return usual;
    const std::optional<std::size_t> position = shape_.keys.find(members.key());
    if (!position && sparse_) work.new_keys.add(members.key());
    return position.value_or(kNotKept);
  }

  const Reading& reading_;
  const JsonShape& shape_;
  const Selection& selection_;
  const CellRules& rules_;
  bool sparse_;  // a row may lack keys, and have others than the shape
  JsonKeys keys_;
  std::vector<std::size_t> kept_as_;  // for each position in the file, the first column that keeps it
};

Selection selection_for(Reading& reading, const JsonShape& shape) {
  const ReadOptions& options = reading.options;
  if (shape.empty) return Selection();
  if (!shape.objects || options.declared) return {reading, shape.names, shape.width};
  Selection selection(reading, shape.keys.all(), shape.keys.all().size());
  if (selection.columns.size() > kMaxArity) {
    throw data_error(fmt::format("the rows have {} different keys, and a relation has at most {} columns",
                                 selection.columns.size(), kMaxArity),
                     "name the keys to load with --columns; if the keys are data, give --path .");
  }
  return selection;
}

// Returns the keys of all rows.
JsonKeys read_json_rows(Reading& reading, InputFile& input, const JsonShape& shape, const Selection& selection) {
  const ReadOptions& options = reading.options;
  if (shape.objects && selection.columns.size() > 1 && options.select.empty() && !options.declared &&
      !reading.report.matched) {
    reading.notice("the columns are the keys " + excerpts(shape.keys.all()),
                   "choose them and their order with --columns");
  }
  if (options.columns.empty() && options.dates.empty()) reading.note_numeric_text(shape.numeric_text);
  const CellRules rules(reading, selection);
  JsonParser parser(reading, shape, selection, rules);
  const Marks marks = read_chunks(reading, input, shape.lines, selection, parser);
  rules.finish();
  if (marks[kAltered] != 0)
    reading.notice("null and missing values were loaded as the empty name", {}, marks[kAltered]);
  if (marks[kParted] != 0 && options.path.empty()) {
    reading.notice("the arrays were read as pages, whose elements are the rows",
                   "if each array is one row, give --format jsonl", marks[kParted]);
  }
  return parser.keys();
}

// The columns are the keys of all rows, but nearly always the first rows show them all. So the file is read with those
// while its rows and notes are held back, and is read again only if another key turns up.
void read_json_objects(Reading& reading, InputFile& input, Format format, JsonShape shape) {
  std::vector<std::pair<std::size_t, std::vector<Id>>> batches;
  std::vector<FileNote> notes;
  const ReadSink held{.rows =
                          [&](const RowBatch& rows) {
                            batches.emplace_back(rows.count, std::vector(rows.ids, rows.ids + rows.all().size()));
                          },
                      .note = [&](const FileNote& note) { notes.push_back(note); },
                      .progress = reading.sink.progress};
  Reading trial{reading.file, reading.options, reading.dictionary, reading.guard, held};
  std::optional<Selection> selection;
  try {
    selection = selection_for(trial, shape);
  } catch (const Error&) {
    selection.reset();  // the options may fit the keys that are yet to come
  }
  const JsonKeys keys = read_json_rows(trial, input, shape, selection.value_or(Selection()));
  const bool chosen = !reading.options.select.empty() || trial.report.matched;
  if (selection && (chosen || keys.all().size() == shape.keys.all().size())) {
    for (const FileNote& note : notes) reading.note(note);
    for (auto& [count, ids] : batches) {
      reading.sink.rows({ids.size() / count, count, ids.data()});
      std::vector<Id>().swap(ids);
    }
    reading.report = std::move(trial.report);
    return;
  }
  batches.clear();
  input.rewind();
  if (!find_json_shape(trial, input, format)) throw data_error("the file changed while it was read");
  shape.keys = keys;
  read_json_rows(reading, input, shape, selection_for(reading, shape));
}

}  // namespace

void read_json(Reading& reading, InputFile& input, Format format) {
  const ReadOptions& options = reading.options;
  const std::optional<JsonShape> shape = find_json_shape(reading, input, format);
  if (!shape) return;
  const auto is_known = [&](const std::string& key) { return shape->keys.find(key).has_value(); };
  const bool chosen = !options.select.empty() && std::ranges::all_of(options.select, is_known);
  if (shape->objects && !options.declared && !shape->complete && !chosen) {
    read_json_objects(reading, input, format, *shape);
  } else {
    input.forbid_rewind();
    read_json_rows(reading, input, *shape, selection_for(reading, *shape));
  }
  if (format != Format::Json || !shape->objects || shape->wrapped) return;
  if (!shape->nested_rows.empty() && options.select.empty()) {
    reading.notice("each object at the top was loaded as one row",
                   fmt::format("if the rows are inside, give --path {}", excerpt(shape->nested_rows)));
  } else if (reading.report.rows == 1) {
    reading.notice("the file is one object, and was loaded as one row",
                   "if the rows are inside it, give their key to --path; --path . makes a row of each member");
  }
}

}  // namespace associon::storage
