#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "storage/relation/table.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage {

// `entries` has a row for each live entry below `covered`: its key at `positions`, then its number.
struct Table::Grouping {
  explicit Grouping(const Bits& chosen) : positions(chosen), entries(chosen.count() + 1) {}

  void write_row(const Table& table, Entry entry, Id* row) const {
    positions.for_each([&](std::uint32_t position) { *row++ = table.key(entry)[position]; });
    *row = entry;
  }
  // Of the live entries from `covered` up to `end`.
  void list_rows(const Table& table, Entry end, std::vector<Id>& rows) const {
    std::vector<Entry> live;
    for (Entry entry = covered; entry < end; ++entry) {
      if (!table.image(entry).empty()) live.push_back(entry);
    }
    rows.resize(live.size() * entries.width());
    parallel_for(live.size(), 1U << 14, [&](unsigned, std::size_t begin, std::size_t stop) {
      for (std::size_t i = begin; i < stop; ++i) write_row(table, live[i], &rows[i * entries.width()]);
    });
  }

  Bits positions;
  Table entries;
  std::atomic<Entry> covered = 0;
};

}  // namespace associon::storage
