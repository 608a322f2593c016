#pragma once

#include <cstddef>
#include <cstdint>

namespace associon::storage {

// The thresholds at which tables change their method. None of them changes a result. Tests shrink them, so that small
// cases take the paths of large ones.
struct Tuning {
  // A table with more entries falls out of the caches, so the searches of a bulk change are prefetched.
  std::uint32_t cached_entries = 8192;

  // Splitting among workers

  // A bulk change with fewer entries and rows than these is not worth waking a thread for.
  std::uint32_t fewest_shared_entries = 1024;
  std::uint64_t fewest_shared_rows = 100'000;
  // What one worker takes at a time of rows that are only copied, or of records that are sorted.
  std::size_t rows_for_one_worker = 1 << 14;
  // From this many entries on, hash slots are filled range by range, which takes a sort but stays in the cache.
  std::uint32_t fewest_linked_by_range = 1 << 14;

  // Bulk loading

  // More rows than this are sorted before they are inserted.
  std::size_t most_rows_inserted_singly = 256;
  // Rows that have to be listed, to change their set column or to group them, are listed this many at a time.
  std::uint32_t rows_listed_together = 1 << 17;
  // Past this many rows, a table with large images is transposed as a bit matrix.
  std::uint64_t most_rows_transposed_singly = 4096;
  std::uint64_t large_image = 12;
  // Wide rows are appended without a search. Duplicate keys are merged once there may be so many more of them.
  std::uint32_t spare_duplicate_keys = 1 << 18;
  // After each such number of images, a plan's output decides whether to search for their keys or to append them.
  std::uint32_t images_between_reviews = 1 << 14;

  // Indexes by value

  // The most rows in a leaf. Inserting one moves half of them.
  std::size_t leaf_rows = 128;

  // For tests.
  static Tuning shrunk() {
    return {.cached_entries = 2,
            .fewest_shared_entries = 8,
            .fewest_shared_rows = 32,
            .rows_for_one_worker = 16,
            .fewest_linked_by_range = 24,
            .most_rows_inserted_singly = 3,
            .rows_listed_together = 16,
            .most_rows_transposed_singly = 4,
            .large_image = 2,
            .spare_duplicate_keys = 2,
            .images_between_reviews = 2,
            .leaf_rows = 2};
  }
};

// Changed only by tests, and only while no database is at work.
inline constinit Tuning tuning;

}  // namespace associon::storage
