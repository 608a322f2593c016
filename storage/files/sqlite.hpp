#pragma once

#include <sqlite3.h>

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "storage/support/guard.hpp"

namespace associon::storage {

// An identifier as SQL text.
std::string sql_name(std::string_view name);

// By its first bytes. Closing a descriptor drops all the POSIX locks that the process has on the file, which only
// SQLite knows to put off. So a file that may be a database must be opened by nothing else until this has said no.
bool is_sqlite_file(const std::filesystem::path& file);

// A connection whose failures are Errors with Fault::Data. Closing it rolls back an open transaction.
class Sqlite {
 public:
  struct Finalize {
    void operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }
  };
  using Statement = std::unique_ptr<sqlite3_stmt, Finalize>;

  Sqlite(const std::string& file, bool writable, const Guard& guard);

  Statement prepare(const std::string& sql) const;
  void run(const std::string& sql) const;
  // True if there is a row; otherwise the statement is ready to run again.
  bool step(const Statement& statement) const;
  void check(int status) const;

  static std::string_view text(const Statement& statement, int column);

 private:
  struct Close {
    void operator()(sqlite3* database) const { sqlite3_close_v2(database); }
  };
  std::string file_;
  bool writable_;
  const Guard& guard_;
  std::unique_ptr<sqlite3, Close> database_;
};

}  // namespace associon::storage
