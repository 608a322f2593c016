#include <absl/strings/match.h>
#include <fmt/core.h>

#include <cmath>

#include "storage/files/cell.hpp"
#include "storage/files/cell_rules.hpp"
#include "storage/files/data_error.hpp"
#include "storage/files/encoding.hpp"
#include "storage/files/reading.hpp"
#include "storage/files/sqlite.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

constexpr std::size_t kBatchRows = 1 << 17;

// The table that is asked for, or else the only one, or else the one named as the file is.
std::string choose_table(const Sqlite& database, const Reading& reading) {
  std::vector<std::string> tables;
  const auto list = database.prepare(
      "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY name");
  while (database.step(list)) tables.emplace_back(Sqlite::text(list, 0));
  const std::string& asked = reading.options.table;
  if (asked.empty() && tables.size() == 1) return tables.front();
  const std::string wanted = asked.empty() ? fact_file_stem(reading.file) : asked;
  for (const std::string& table : tables) {
    if (absl::EqualsIgnoreCase(table, wanted)) return table;
  }
  if (tables.empty()) throw data_error("the SQLite file has no tables");
  throw data_error(
      asked.empty() ? "the SQLite file has several tables" : "there is no table " + excerpt(asked),
      fmt::format("{} {}", reading.options.declared ? "the tables are" : "give --table one of", excerpts(tables)));
}

std::vector<std::string> names_of(const Sqlite::Statement& rows) {
  std::vector<std::string> names(sqlite3_column_count(rows.get()));
  for (std::size_t i = 0; i < names.size(); ++i) names[i] = sqlite3_column_name(rows.get(), static_cast<int>(i));
  return names;
}

class TableReader {
 public:
  explicit TableReader(Reading& reading)
      : reading_(reading),
        dictionary_(reading.dictionary),
        database_(reading.file, false, reading.guard),
        rows_(database_.prepare("SELECT * FROM " + sql_name(choose_table(database_, reading)))),
        selection_(reading, names_of(rows_), sqlite3_column_count(rows_.get())),
        rules_(reading, selection_) {}

  void run() {
    if (selection_.check_row(sqlite3_column_count(rows_.get()))) reading_.warn(selection_.surplus_warning());
    const std::size_t width = selection_.columns.size();
    std::vector<Id> ids;
    for (bool more = true; more; ids.clear()) {
      std::size_t count = 0;
      while (count < kBatchRows && (more = database_.step(rows_))) {
        if (++row_ <= reading_.options.skip.value_or(0)) continue;
        for (std::size_t i = 0; i < width; ++i) ids.push_back(cell(i));
        ++count;
      }
      reading_.deliver({width, count, ids.data()});
    }
    rules_.finish();
    if (saw_null_) reading_.notice("NULL was loaded as the empty name");
    reading_.note_numeric_text(numeric_text_);
  }

 private:
  Id cell(std::size_t index) try {
    const Column& column = selection_.columns[index];
    const auto position = static_cast<int>(selection_.sources[index]);
    const int type = sqlite3_column_type(rows_.get(), position);
    if (type == SQLITE_INTEGER || type == SQLITE_FLOAT) {
      const double real = sqlite3_column_double(rows_.get(), position);
      const Number number =
          type == SQLITE_FLOAT ? Number(real) : std::int64_t{sqlite3_column_int64(rows_.get(), position)};
      const bool as_it_is = column.type == ColumnType::Any && std::isfinite(real);
      if (as_it_is && !rules_.any()) return dictionary_.number(number);
      // SQLite's integers are signed, so an unsigned column holds the same 64 bits.
      const bool wraps = column.type == ColumnType::Unsigned && type == SQLITE_INTEGER;
      std::string text;
      append_number(text, wraps ? static_cast<std::uint64_t>(std::get<std::int64_t>(number)) : number);
      if (const std::optional<Id> ruled = rules_.value_of(text, index)) return *ruled;
      return as_it_is ? dictionary_.number(number) : typed_value(dictionary_, text, column, position);
    }
    saw_null_ = saw_null_ || type == SQLITE_NULL;
    const std::string_view text = Sqlite::text(rows_, position);
    if (!reading_.options.declared && !is_utf8(text)) {
      throw data_error(fmt::format("column {} holds bytes that are not text", position + 1),
                       "leave it out with --columns");
    }
    if (const std::optional<Id> ruled = rules_.value_of(text, index)) return *ruled;
    if (column.type != ColumnType::Any) return typed_value(dictionary_, text, column, position);
    if (numeric_text_.empty() && spelled_number(text)) numeric_text_ = text;
    return dictionary_.name(text);
  } catch (Error& error) {
    if (error.fault == Fault::Data) error.line = row_;
    throw;
  }

  Reading& reading_;
  Dictionary& dictionary_;
  Sqlite database_;
  Sqlite::Statement rows_;
  Selection selection_;
  CellRules rules_;
  std::uint64_t row_ = 0;
  bool saw_null_ = false;
  std::string numeric_text_;
};

}  // namespace

void read_sqlite(Reading& reading) { TableReader(reading).run(); }

}  // namespace associon::storage
