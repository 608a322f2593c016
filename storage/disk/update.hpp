#pragma once

#include "storage/disk/catalogue.hpp"
#include "storage/disk/rocks.hpp"
#include "storage/disk/table_files.hpp"

namespace associon::storage::disk {

// These only read the disk, and leave the numbering of commits to the caller.

// The pages of streamed relations go to `files`, which may be null if there are none.
Update prepare_commit(const Keys& keys, const Catalogue& catalogue, const Commit& commit, TableFiles* files,
                      const Guard& guard);

// Rebuilds every tree with only the values that are in use, numbered without gaps. The pages of large trees go to
// `spill` as they are made, in pieces of about `piece_bytes` and from any thread; those trees get the highest numbers.
Update prepare_compaction(const Keys& keys, const Catalogue& catalogue, std::size_t piece_bytes,
                          absl::FunctionRef<void(const Writes&)> spill, const Guard& guard);

}  // namespace associon::storage::disk
