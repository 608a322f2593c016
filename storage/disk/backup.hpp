#pragma once

#include "storage/disk/live_trees.hpp"
#include "storage/disk/rocks.hpp"

namespace associon::storage::disk {

// Copies the live keys to a new database. The copy shares no file with the original, and every checksum is verified
// on the way. It gets its FORMAT last, so an unfinished copy is never taken for a database.
void write_backup(const Rocks& rocks, const LiveTrees& live, std::uint64_t commits, const std::filesystem::path& path,
                  DiskOptions options, const Guard& guard);

}  // namespace associon::storage::disk
