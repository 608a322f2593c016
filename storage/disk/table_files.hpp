#pragma once

#include <rocksdb/options.h>

#include "storage/disk/folder.hpp"
#include "storage/disk/writes.hpp"
#include "storage/support/guard.hpp"

namespace associon::storage::disk {

// Writes and syncs table files for ingestion, on all workers, and returns their paths. On failure it leaves none.
std::vector<std::string> write_table_files(const Folder& folder, const rocksdb::Options& options, const Writes& writes,
                                           const Guard& guard);
// Removes the table files that were written but not ingested.
void remove_table_files(const Folder& folder);

}  // namespace associon::storage::disk
