#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "storage/files/data_error.hpp"
#include "storage/files/sqlite.hpp"
#include "storage/files/writers.hpp"
#include "storage/value/text.hpp"

namespace associon::storage {
namespace {

// Removes a file that was made for an export which then failed.
class NewFile {
 public:
  explicit NewFile(std::filesystem::path file) : file_(std::move(file)) {
    std::error_code failure;
    if (std::filesystem::symlink_status(file_, failure).type() != std::filesystem::file_type::not_found) keep();
  }
  NewFile(const NewFile&) = delete;
  ~NewFile() {
    std::error_code failure;
    if (!file_.empty()) std::filesystem::remove(file_, failure);
  }
  void keep() { file_.clear(); }

 private:
  std::filesystem::path file_;
};

// Replaces one table in one transaction. Soufflé's layout is a table `_relation` that holds symbols by their number in
// `__SymbolTable`, and a view `relation` that shows their text.
class SqliteWriter final : public FactWriter {
 public:
  SqliteWriter(const std::filesystem::path& file, WriteOptions options, const Dictionary& dictionary,
               const Guard& guard)
      : options_(std::move(options)),
        dictionary_(dictionary),
        guard_(guard),
        file_(file),
        database_(file.string(), true, guard) {
    if (options_.relation.empty()) options_.relation = fact_file_stem(file);
    database_.run("BEGIN IMMEDIATE");
  }

  void write(const RowBatch& rows) override {
    if (rows.count == 0) return;
    fix_width(width_, rows, options_);
    if (rows.width == 0 && !options_.declared)
      throw data_error("an SQLite table needs a column", "export to a .json file");
    if (insert_ == nullptr) create(rows.width);
    for (std::size_t i = 0; i < rows.count; ++i) {
      guard_.check();
      for (std::size_t column = 0; column < rows.width; ++column) database_.check(bind(column, rows.row(i)[column]));
      database_.step(insert_);
    }
  }

  void finish() override {
    if (insert_ == nullptr) create(options_.columns.size());
    database_.run("COMMIT");
    file_.keep();
  }

 private:
  bool numbers_symbols(std::size_t column) const {
    return options_.declared && column < options_.columns.size() && options_.columns[column].type == ColumnType::Name;
  }

  void drop(const std::string& name) {
    const auto kind = database_.prepare("SELECT 1 FROM sqlite_master WHERE type = 'view' AND name = ? COLLATE NOCASE");
    database_.check(bind_text(kind, 1, name));
    const bool view = database_.step(kind);
    sqlite3_reset(kind.get());
    database_.run(fmt::format("DROP {} IF EXISTS {}", view ? "VIEW" : "TABLE", sql_name(name)));
  }

  void create(std::size_t width) {
    const std::string table = options_.declared ? "_" + options_.relation : options_.relation;
    std::vector<std::string> columns(std::max<std::size_t>(width, 1));
    for (std::size_t i = 0; i < columns.size(); ++i) {
      columns[i] = sql_name(options_.declared ? std::to_string(i) : column_name(options_.columns, i));
    }
    drop(table);
    database_.run(fmt::format("CREATE TABLE {} ({})", sql_name(table), fmt::join(columns, ", ")));
    if (options_.declared) create_view(table, columns);
    const std::vector<char> marks(columns.size(), '?');
    insert_ = database_.prepare(fmt::format("INSERT INTO {} VALUES ({})", sql_name(table), fmt::join(marks, ", ")));
  }

  void create_view(const std::string& table, std::vector<std::string> columns) {
    database_.run("CREATE TABLE IF NOT EXISTS __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE)");
    for (std::size_t i = 0; i < columns.size(); ++i) {
      if (numbers_symbols(i)) columns[i] = fmt::format("(SELECT symbol FROM __SymbolTable WHERE id = {})", columns[i]);
      columns[i] += " AS " + sql_name(column_name(options_.columns, i));
    }
    drop(options_.relation);
    database_.run(fmt::format("CREATE VIEW {} AS SELECT {} FROM {}", sql_name(options_.relation),
                              fmt::join(columns, ", "), sql_name(table)));
    add_symbol_ = database_.prepare(
        "INSERT INTO __SymbolTable (symbol) VALUES (?) ON CONFLICT (symbol) DO UPDATE SET symbol = symbol RETURNING "
        "id");
  }

  static int bind_text(const Sqlite::Statement& statement, int place, std::string_view text) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): SQLITE_TRANSIENT
    return sqlite3_bind_text64(statement.get(), place, text.data(), text.size(), SQLITE_TRANSIENT, SQLITE_UTF8);
  }

  std::int64_t symbol_number(Id name) {
    const auto [known, fresh] = symbols_.try_emplace(name);
    if (fresh) {
      database_.check(bind_text(add_symbol_, 1, dictionary_.text(name)));
      while (database_.step(add_symbol_)) known->second = sqlite3_column_int64(add_symbol_.get(), 0);
    }
    return known->second;
  }

  int bind(std::size_t column, Id value) {
    const int place = static_cast<int>(column) + 1;
    const Codec* const codec = column < options_.columns.size() ? options_.columns[column].codec : nullptr;
    if (codec == nullptr && kind_of(value) == Kind::Name) {
      return numbers_symbols(column) ? sqlite3_bind_int64(insert_.get(), place, symbol_number(value))
                                     : bind_text(insert_, place, dictionary_.text(value));
    }
    if (codec == nullptr && kind_of(value) == Kind::Number) {
      const Number number = dictionary_.number_of(value);
      if (const auto* real = std::get_if<double>(&number); real != nullptr && !std::isnan(*real)) {
        return sqlite3_bind_double(insert_.get(), place, *real);
      }
      if (const auto* whole = std::get_if<std::int64_t>(&number))
        return sqlite3_bind_int64(insert_.get(), place, *whole);
    }
    // SQLite has no NaN and no unsigned numbers, so they are text as well.
    std::string text;
    codec != nullptr ? codec->print(text, value, false) : append_value(text, dictionary_, value);
    return bind_text(insert_, place, text);
  }

  WriteOptions options_;
  const Dictionary& dictionary_;
  const Guard& guard_;
  NewFile file_;  // outlives the connection
  Sqlite database_;
  Sqlite::Statement insert_;
  Sqlite::Statement add_symbol_;
  absl::flat_hash_map<Id, std::int64_t> symbols_;
  std::optional<std::size_t> width_;
};

}  // namespace

std::unique_ptr<FactWriter> sqlite_writer(const std::filesystem::path& file, const WriteOptions& options,
                                          const Dictionary& dictionary, const Guard& guard) {
  return std::make_unique<SqliteWriter>(file, options, dictionary, guard);
}

}  // namespace associon::storage
