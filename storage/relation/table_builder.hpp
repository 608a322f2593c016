#pragma once

#include "storage/relation/records.hpp"
#include "storage/relation/table.hpp"

namespace associon::storage {

// Makes a table, whose set column is the last, from any number of rows. Inserting rows that come in no order into a
// large table misses the cache several times for each, so those wait and are sorted.
class TableBuilder {
 public:
  TableBuilder(std::uint32_t width, const Guard& guard) : guard_(guard), table_(width), waiting_(0, width) {}

  void add(Row rows);  // laid end to end
  // The table has no spare room.
  Table take();

 private:
  void wait(Row rows);
  void flush();

  const Guard& guard_;
  Table table_;
  Records waiting_;
};

}  // namespace associon::storage
