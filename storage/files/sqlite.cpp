#include "storage/files/sqlite.hpp"

#include <fmt/core.h>

#include "storage/files/data_error.hpp"

namespace associon::storage {

std::string sql_name(std::string_view name) {
  if (name.find('\0') != std::string_view::npos) throw data_error("SQLite cannot have the name " + excerpt(name));
  std::string quoted = "\"";
  for (const char c : name) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

Sqlite::Sqlite(const std::string& file, bool writable) : file_(file), writable_(writable) {
  constexpr int kBusyMilliseconds = 1000;
  const int mode = writable ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY;
  sqlite3* database = nullptr;
  // With a folder in front, no file name is taken for a URI or for :memory:.
  const std::string path = file.starts_with('/') ? file : "./" + file;
  const int status = sqlite3_open_v2(path.c_str(), &database, mode | SQLITE_OPEN_NOMUTEX, nullptr);
  database_.reset(database);
  check(status);
  sqlite3_busy_timeout(database, kBusyMilliseconds);
}

Sqlite::Statement Sqlite::prepare(const std::string& sql) const {
  sqlite3_stmt* statement = nullptr;
  check(sqlite3_prepare_v2(database_.get(), sql.c_str(), -1, &statement, nullptr));
  return Statement(statement);
}

void Sqlite::run(const std::string& sql) const { step(prepare(sql)); }

bool Sqlite::step(const Statement& statement) const {
  if (sqlite3_step(statement.get()) == SQLITE_ROW) return true;
  check(sqlite3_reset(statement.get()));
  return false;
}

void Sqlite::check(int status) const {
  if (status == SQLITE_OK) return;
  throw data_error(
      fmt::format("cannot {} {}: {}", writable_ ? "write" : "read", file_, sqlite3_errmsg(database_.get())));
}

std::string_view Sqlite::text(const Statement& statement, int column) {
  const auto* const bytes = reinterpret_cast<const char*>(sqlite3_column_text(statement.get(), column));
  return bytes == nullptr ? "" : std::string_view(bytes, sqlite3_column_bytes(statement.get(), column));
}

}  // namespace associon::storage
