#pragma once

#include <absl/functional/function_ref.h>

#include <associon/associon.hpp>
#include <exception>

#include "matcher/engine.hpp"

// Between ids and the values of the public header.
namespace associon {
namespace query {

class Session;

// What Rows shows.
struct Result {
  std::vector<std::string> columns;
  matcher::Answer answer;
  const storage::Dictionary& dictionary;
  const storage::Guard& guard;
  // What stopped Rows::write. The listener's code is no place for it, so it is thrown when that has returned.
  mutable std::exception_ptr failure;
};

// Throws Error if it is not UTF-8.
storage::Id checked_name(std::string_view text, storage::Dictionary& dictionary);
// The same value in another dictionary.
storage::Id copy_value(storage::Id value, const storage::Dictionary& from, storage::Dictionary& to);

}  // namespace query

struct detail::Access {
  static Value value(const storage::Dictionary& dictionary, storage::Id id);
  static void values(const storage::Dictionary& dictionary, storage::Row row, std::vector<Value>& values);
  static Rows rows(const query::Result& result);
  static const query::Result& result(const Rows& rows);
  static storage::Id intern(const Argument& argument, storage::Dictionary& dictionary);
  static auto& script(auto& prepared) { return prepared.script_; }
  // Runs `work` as one transaction and one sentence, named `task`.
  static Status write(Database& database, std::string_view task, absl::FunctionRef<void(query::Session&)> work);
};

}  // namespace associon
