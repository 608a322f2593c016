#pragma once

#include <associon/table.hpp>
#include <span>
#include <vector>

#include "storage/value/dictionary.hpp"

namespace associon::query::arrow {

using storage::Id;

// Turns the cells of the arrays of one Arrow type into ids. A null, and NaN, become om.
class ColumnReader {
 public:
  // Throws Error for a type that has no meaning here.
  ColumnReader(const ArrowSchema& schema, storage::Dictionary& dictionary, unsigned depth = 0);

  // Comes before the reads of each array, while the array before it is still alive.
  void begin(const ArrowArray& array);
  // Reads the cells from `first` on. Called from any thread. Throws Error for a cell that is no value.
  void read(const ArrowArray& array, std::int64_t first, std::span<Id> ids) const;

 private:
  enum class Type : std::uint8_t {
    Null,
    Boolean,
    Signed,
    Unsigned,
    Float,
    Decimal,
    Text,
    TextView,
    Date,
    Time,
    Timestamp,
    Duration,
    List,
    ListView,
    FixedList,
    Map,
    Struct
  };
  class Cells;

  void parse(std::string_view format);
  void read_integers(const Cells& cells, std::span<Id> ids) const;
  void read_texts(const Cells& cells, std::span<Id> ids) const;
  void read_structs(const Cells& cells, std::span<Id> ids) const;
  Id read_cell(const Cells& cells, std::size_t index) const;
  Id read_list(const Cells& cells, std::size_t index) const;

  storage::Dictionary* dictionary_;
  Type type_ = Type::Null;
  unsigned bytes_ = 0;       // of a cell or an offset
  std::int64_t factor_ = 1;  // ticks in a second or a day, a decimal's scale, or a fixed list's size
  bool zoned_ = false;
  // For a dictionary-encoded array, the one child reads its values.
  bool encoded_ = false;
  std::vector<ColumnReader> children_;
  std::vector<Id> decoded_;
  std::vector<const void*> decoded_from_;  // batches often share their dictionary
  std::int64_t decoded_offset_ = 0;
};

}  // namespace associon::query::arrow
