#include "storage/files/sqlite.hpp"

#include <fmt/core.h>

#include <array>

#include "storage/files/data_error.hpp"

namespace associon::storage {
namespace {

// With a folder in front, no file name is taken for a URI or for :memory:.
int open_connection(const std::string& file, int mode, sqlite3** database) {
  return sqlite3_open_v2((file.starts_with('/') ? file : "./" + file).c_str(), database, mode | SQLITE_OPEN_NOMUTEX,
                         nullptr);
}

int is_stopped(void* guard) try {
  static_cast<const Guard*>(guard)->check();
  return 0;
} catch (...) {
  return 1;
}

}  // namespace

std::string sql_name(std::string_view name) {
  if (name.find('\0') != std::string_view::npos) throw data_error("SQLite cannot have the name " + excerpt(name));
  std::string quoted = "\"";
  for (const char c : name) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

bool is_sqlite_file(const std::filesystem::path& file) {
  constexpr auto kSignature = std::to_array("SQLite format 3");
  std::error_code failure;
  if (!std::filesystem::is_regular_file(file, failure)) return false;
  sqlite3* database = nullptr;
  sqlite3_file* opened = nullptr;
  std::array<char, kSignature.size()> head{};
  if (open_connection(file.string(), SQLITE_OPEN_READONLY, &database) == SQLITE_OK &&
      sqlite3_file_control(database, "main", SQLITE_FCNTL_FILE_POINTER, &opened) == SQLITE_OK &&
      opened->pMethods != nullptr) {
    opened->pMethods->xRead(opened, head.data(), head.size(), 0);
  }
  sqlite3_close_v2(database);
  return head == kSignature;
}

Sqlite::Sqlite(const std::string& file, bool writable, const Guard& guard)
    : file_(file), writable_(writable), guard_(guard) {
  constexpr int kStepsBetweenChecks = 10'000;
  constexpr int kBusyMilliseconds = 1000;
  const int mode = writable ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY;
  sqlite3* database = nullptr;
  const int status = open_connection(file, mode, &database);
  database_.reset(database);
  check(status);
  sqlite3_busy_timeout(database, kBusyMilliseconds);
  sqlite3_progress_handler(database, kStepsBetweenChecks, is_stopped, const_cast<Guard*>(&guard));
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
  guard_.check();
  throw data_error(
      fmt::format("cannot {} {}: {}", writable_ ? "write" : "read", file_, sqlite3_errmsg(database_.get())));
}

std::string_view Sqlite::text(const Statement& statement, int column) {
  const auto* const bytes = reinterpret_cast<const char*>(sqlite3_column_text(statement.get(), column));
  return bytes == nullptr ? "" : std::string_view(bytes, sqlite3_column_bytes(statement.get(), column));
}

}  // namespace associon::storage
