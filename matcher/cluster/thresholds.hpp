#pragma once

#include <algorithm>
#include <cstdint>

namespace associon::matcher::cluster {

// They all follow from one number, which the root sends with each job, since peers must decide alike. None changes a
// result.
struct Thresholds {
  // A relation of up to this many rows may be copied to all peers. That costs each some 100 MB.
  std::uint64_t most_rows_copied = 1 << 22;

  // A larger one is split instead, if it has the column that the join is split by.
  std::uint64_t rows_always_copied() const { return most_rows_copied / 16; }
  // The copy of a selection from a relation that is still growing is given up at this size.
  std::uint64_t most_growing_rows_copied() const { return most_rows_copied / 4; }
  // Fewer rows than this are not worth spreading evenly.
  std::uint64_t fewest_rows_balanced() const { return most_rows_copied / 512; }
  // A join with fewer combinations of rows is over before they have been sent.
  std::uint64_t smallest_divided_join() const { return most_rows_copied / 256; }
  std::uint64_t bytes_of_smallest_divided_file() const { return most_rows_copied / 4; }
  // Parcels leave once they have this many words in all, so that they stay in the cache and take little room.
  std::uint64_t words_in_parcels() const { return std::clamp<std::uint64_t>(most_rows_copied / 8, 64, 1 << 22); }
};

}  // namespace associon::matcher::cluster
