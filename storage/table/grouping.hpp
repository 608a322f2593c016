#pragma once

#include <atomic>
#include <cstdint>

#include "storage/support/scratch.hpp"
#include "storage/table/table.hpp"

namespace associon::storage {

// `entries` has a row for each live entry below `covered`: its key at `positions`, then its number.
struct Table::Grouping {
  explicit Grouping(const Bits& chosen) : positions(chosen), entries(chosen.count() + 1) {}

  void write_row(const Table& table, Entry entry, Id* row) const {
    positions.for_each([&](std::uint32_t position) { *row++ = table.key(entry)[position]; });
    *row = entry;
  }
  Scratch<Id> rows_of(const Table& table, Entry begin, Entry end) const;
  void catch_up(const Table& table);

  Bits positions;
  Table entries;
  std::atomic<Entry> covered = 0;
};

}  // namespace associon::storage
