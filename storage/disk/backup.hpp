#pragma once

#include "storage/disk/catalogue.hpp"
#include "storage/disk/rocks.hpp"

namespace associon::storage::disk {

// Copies the catalogue and its trees to a new or empty folder, verifying their checksums and sizes. The copy shares no
// file with the original, and is not a database until it is whole. If this throws, the folder is left empty.
void write_backup(const Keys& keys, const Catalogue& catalogue, const std::filesystem::path& path, DiskOptions options,
                  const Guard& guard);

}  // namespace associon::storage::disk
