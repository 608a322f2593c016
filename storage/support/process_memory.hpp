#pragma once

#include <cstdint>

// The memory of this process, in bytes. A figure that the system does not give is 0.
namespace associon::storage {

std::uint64_t resident_memory();
// The least of the machine's memory and the limits of the process's cgroup and of those above it.
std::uint64_t allowed_memory();
// Returns freed memory to the system.
void trim_memory();

}  // namespace associon::storage
