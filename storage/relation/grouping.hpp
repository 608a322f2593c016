#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "storage/relation/table.hpp"

namespace associon::storage {

// `entries` has a row for each live entry below `covered`: its key at `positions`, then its number.
struct Table::Grouping {
  explicit Grouping(const Bits& chosen) : positions(chosen), entries(chosen.count() + 1) {}

  void append_row(const Table& table, Entry entry, std::vector<Id>& rows) const {
    positions.for_each([&](std::uint32_t position) { rows.push_back(table.key(entry)[position]); });
    rows.push_back(entry);
  }

  Bits positions;
  Table entries;
  std::atomic<Entry> covered = 0;
};

}  // namespace associon::storage
