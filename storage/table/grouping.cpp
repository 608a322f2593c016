#include "storage/table/grouping.hpp"

#include <algorithm>

#include "storage/support/scratch.hpp"
#include "storage/support/tuning.hpp"
#include "storage/support/workers.hpp"
#include "storage/table/table_builder.hpp"

namespace associon::storage {

// Of the live entries in a range.
Scratch<Id> Table::Grouping::rows_of(const Table& table, Entry begin, Entry end) const {
  const std::size_t width = entries.width();
  Scratch<Id> rows((end - begin) * width);
  parallel_for(end - begin, tuning.rows_for_one_worker, [&](unsigned, std::size_t first, std::size_t stop) {
    for (std::size_t i = first; i < stop; ++i) write_row(table, static_cast<Entry>(begin + i), &rows[i * width]);
  });
  if (table.dead_ == 0) return rows;
  std::size_t kept = 0;
  for (Entry entry = begin; entry < end; ++entry) {
    if (table.image(entry).empty()) continue;
    for (std::size_t i = 0; i < width; ++i) rows[kept++] = rows[(entry - begin) * width + i];
  }
  rows.resize(kept);
  return rows;
}

void Table::Grouping::catch_up(const Table& table) {
  const Entry batch = tuning.rows_listed_together;
  const Entry missing = table.entries_ - covered;
  if (missing <= batch) {
    entries.insert_rows(rows_of(table, covered, table.entries_));
  } else {
    const Guard unguarded;
    TableBuilder builder(entries.width(), entries.set_column(), std::size_t{missing} * entries.width() / 3, unguarded);
    for (Entry begin = covered; begin < table.entries_; begin += batch)
      builder.add(rows_of(table, begin, std::min(table.entries_, begin + batch)));
    entries.absorb(builder.take());
  }
  covered = table.entries_;
}

}  // namespace associon::storage
