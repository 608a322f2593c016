#pragma once

#include <absl/functional/function_ref.h>

#include <string>
#include <vector>

#include "query/arrow/column_reader.hpp"
#include "query/arrow/owned.hpp"
#include "storage/files/format.hpp"
#include "storage/support/guard.hpp"

namespace associon::query::arrow {

// Turns an Arrow stream into rows of ids. A stream of structs has their fields as columns, and any other is one column.
// Failures are Errors with Fault::Data.
class StreamReader {
 public:
  StreamReader(ArrowArrayStream& stream, storage::Dictionary& dictionary, const storage::Guard& guard);

  const std::vector<std::string>& names() const { return names_; }
  // Converts these columns on all workers, and hands over the rows in order. A null is the empty name.
  void read(const std::vector<std::size_t>& columns, absl::FunctionRef<void(const storage::RowBatch&)> sink);

 private:
  void check(int status);
  // Adds the column to the message of an Error.
  void in_column(std::size_t column, absl::FunctionRef<void()> work) const;

  ArrowArrayStream& stream_;
  storage::Dictionary& dictionary_;
  const storage::Guard& guard_;
  Owned<ArrowSchema> schema_;
  bool has_fields_ = false;
  std::vector<std::string> names_;
};

}  // namespace associon::query::arrow
