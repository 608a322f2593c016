#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

// What the process's cgroup and those above it allow, in version 1 or 2. `root` stands for "/".
namespace associon::storage {

std::optional<std::uint64_t> cgroup_memory(const std::filesystem::path& root = "/");
// The quota of CPU time in cores, rounded up.
std::optional<std::uint64_t> cgroup_cores(const std::filesystem::path& root = "/");

}  // namespace associon::storage
