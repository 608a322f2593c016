#pragma once

#include <cstdint>
#include <vector>

#include "storage/table/table.hpp"

// Hash partitioning by one column: the one way in which rows are divided among threads, spilled files and processes.
// Neighbouring ids stay together: they share blocks, and often lead to one another.
namespace associon::matcher {

// Shares are ranges of the hash, so that doubling their number splits each in two.
inline std::size_t share_of_code(std::uint32_t code, std::size_t shares) {
  return (std::uint64_t{static_cast<std::uint32_t>(code * 0x9E37'79B9U)} * shares) >> 32;
}

// The division within one process, where an id means the same to all.
struct SharesById {
  std::size_t operator()(storage::Id id) const { return share_of_code(id / 32, count); }
  static bool keeps_together(storage::Block /*block*/) { return true; }

  std::size_t count;
};

// Calls visit(share, key, members) for the rows of one entry whose share passes `wanted`.
template <class Shares, class Wanted, class Visit>
void for_each_share(const storage::Table& rows, storage::Table::Entry entry, std::uint32_t column, Shares& share_of,
                    Wanted&& wanted, Visit&& visit) {
  using storage::Block;
  using storage::Run;
  const storage::Id* key = rows.key(entry);
  if (column != rows.set_column()) {
    if (const std::size_t to = share_of(key[column > rows.set_column() ? column - 1 : column]); wanted(to))
      rows.image(entry).for_each_run([&](Run run) { visit(to, key, run); });
    return;
  }
  const auto visit_block = [&](Block block) {
    if (const std::size_t to = share_of(storage::first_of(block)); wanted(to)) visit(to, key, Run(&block, 1));
  };
  rows.image(entry).for_each_run([&](Run run) {
    for (const Block& block : run) {
      if (share_of.keeps_together(block)) {
        visit_block(block);
      } else {
        storage::for_each_id({&block, 1}, [&](storage::Id id) { visit_block(storage::block_of(id)); });
      }
    }
  });
}

// The same for all rows but those of the share `except`.
template <class Visit>
void for_each_share(const storage::Table& rows, std::uint32_t column, std::size_t shares, std::size_t except,
                    Visit&& visit) {
  const SharesById share_of{shares};
  const auto wanted = [except](std::size_t share) { return share != except; };
  for (storage::Table::Entry entry = 0; entry < rows.entry_count(); ++entry)
    for_each_share(rows, entry, column, share_of, wanted, visit);
}

// A copy of each share. That of `except` is left empty.
inline std::vector<storage::Table> shares_of(const storage::Table& rows, std::uint32_t column, std::size_t count,
                                             std::size_t except = SIZE_MAX) {
  std::vector<storage::Table> shares;
  while (shares.size() < count) shares.emplace_back(rows.width(), rows.set_column());
  for_each_share(rows, column, count, except,
                 [&](std::size_t to, const storage::Id* key, storage::Run run) { shares[to].add(key, run); });
  return shares;
}

}  // namespace associon::matcher
