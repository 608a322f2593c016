#pragma once

#include <memory>

#include "storage/disk/folder.hpp"
#include "storage/spill/spill.hpp"

namespace associon::storage::disk {

// It is in the database's folder, or for a process that may only read that, in the folder for temporary files. Its name
// is removed as soon as it is open, so that its space comes back however the process ends.
std::unique_ptr<SpillFile> open_spill_file(const Folder& folder);
// Removes those whose process was killed in between.
void remove_spill_files(const Folder& folder);

}  // namespace associon::storage::disk
