#pragma once

#include <associon/associon.hpp>
#include <cstdint>
#include <memory>

// The layouts that Arrow's C data and stream interfaces fix. Their guards are shared with every other header that has
// them, so this one can be included beside those of Arrow, nanoarrow or DuckDB.
extern "C" {
#ifndef ARROW_C_DATA_INTERFACE
#define ARROW_C_DATA_INTERFACE
#define ARROW_FLAG_DICTIONARY_ORDERED 1
#define ARROW_FLAG_NULLABLE 2
#define ARROW_FLAG_MAP_KEYS_SORTED 4

struct ArrowSchema {
  const char *format, *name, *metadata;
  std::int64_t flags, n_children;
  ArrowSchema **children, *dictionary;
  void (*release)(ArrowSchema*);
  void* private_data;
};

struct ArrowArray {
  std::int64_t length, null_count, offset, n_buffers, n_children;
  const void** buffers;
  ArrowArray **children, *dictionary;
  void (*release)(ArrowArray*);
  void* private_data;
};
#endif

#ifndef ARROW_C_STREAM_INTERFACE
#define ARROW_C_STREAM_INTERFACE

struct ArrowArrayStream {
  int (*get_schema)(ArrowArrayStream*, ArrowSchema*);
  int (*get_next)(ArrowArrayStream*, ArrowArray*);
  const char* (*get_last_error)(ArrowArrayStream*);
  void (*release)(ArrowArrayStream*);
  void* private_data;
};
#endif
}

namespace associon {

// A copy of Rows that outlives the callback and the database. It never changes, so copies of it share their memory and
// any thread may read it.
class Table {
 public:
  // What a column holds, and with that its type in Arrow. Among numbers the empty name is a null.
  enum class Holds : std::uint8_t {
    Nothing,   // null: there is no row
    Integers,  // int64
    Reals,     // float64: numbers that it holds exactly, not all of them integers
    Names,     // string, or large string from 2 GiB on
    Mixed      // the same, with each value as it would be typed
  };

  explicit Table(const Rows& rows);

  const std::vector<std::string>& columns() const;
  std::size_t size() const;
  // Valid as long as this table or a copy of it.
  Value at(std::size_t row, std::size_t column) const;
  Holds holds(std::size_t column) const;
  // Makes `stream` a stream of one batch, which the caller must release. It does not depend on the table.
  void to_arrow(ArrowArrayStream& stream) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace associon
