#include "query/session/memory.hpp"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string>

namespace associon::query {
namespace {

std::uint64_t page_size() { return static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE)); }

void lower_to_cgroup(std::uint64_t& limit, const std::string& root, std::filesystem::path group, const char* file) {
  for (;; group = group.parent_path()) {
    std::uint64_t bytes = 0;
    if (std::ifstream(root + (group / file).string()) >> bytes) limit = std::min(limit, bytes);
    if (!group.has_relative_path()) return;
  }
}

}  // namespace

std::uint64_t resident_memory() {
  std::uint64_t mapped = 0;
  std::uint64_t resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return resident * page_size();
}

std::uint64_t allowed_memory() {
  std::uint64_t limit = static_cast<std::uint64_t>(std::max(sysconf(_SC_PHYS_PAGES), 0L)) * page_size();
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::string group = line.substr(std::min(line.find('/'), line.size()));
    if (line.starts_with("0::")) lower_to_cgroup(limit, "/sys/fs/cgroup", group, "memory.max");
    if (line.find(":memory:") != std::string::npos) {
      lower_to_cgroup(limit, "/sys/fs/cgroup/memory", group, "memory.limit_in_bytes");
    }
  }
  return limit;
}

void trim_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace associon::query
