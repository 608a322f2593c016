#pragma once

#include "storage/table/records.hpp"
#include "storage/table/table.hpp"

namespace associon::storage {

// Makes a table from any number of rows, on all workers. Inserting rows one by one into a large table misses the cache
// several times for each. So narrow rows wait and are sorted, and wide ones are appended and merged later.
class TableBuilder {
 public:
  // Sorting takes twice the room of the rows that wait. At least this many ids may, unless they come nearly in order.
  static constexpr std::size_t kMuchRoom = std::size_t{1} << 24;
  static constexpr std::size_t kLittleRoom = std::size_t{1} << 20;

  TableBuilder(std::uint32_t width, const Guard& guard) : TableBuilder(width, width - 1, kMuchRoom, guard) {}
  TableBuilder(std::uint32_t width, std::uint32_t set_column, std::size_t room, const Guard& guard)
      : guard_(guard), room_(room), table_(width, set_column), waiting_(0, width) {}

  void add(Row rows);  // laid end to end
  // The table has no spare room.
  Table take();

 private:
  void wait(Row rows);
  void flush();

  const Guard& guard_;
  std::size_t room_;
  Table table_;
  Records waiting_;            // each a key and then a member
  Table::Entry distinct_ = 0;  // how many of the first entries are known to have distinct keys
};

}  // namespace associon::storage
