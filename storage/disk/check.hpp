#pragma once

#include "storage/disk/catalogue.hpp"
#include "storage/disk/rocks.hpp"

namespace associon::storage::disk {

// Reads everything, and returns a line for each fault.
std::vector<std::string> find_faults(const Keys& keys, const Catalogue& catalogue, const Guard& guard);

}  // namespace associon::storage::disk
