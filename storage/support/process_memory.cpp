#include "storage/support/process_memory.hpp"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "storage/support/cgroup.hpp"

// Null unless the program is linked with mimalloc.
extern "C" [[gnu::weak]] void mi_collect(bool force) noexcept;

namespace associon::storage {
namespace {

std::uint64_t page_size() { return static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE)); }

}  // namespace

std::uint64_t resident_memory() {
  std::uint64_t mapped = 0;
  std::uint64_t resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return resident * page_size();
}

std::uint64_t allowed_memory() {
  const std::uint64_t machine = static_cast<std::uint64_t>(std::max(sysconf(_SC_PHYS_PAGES), 0L)) * page_size();
  return std::min(machine, cgroup_memory().value_or(machine));
}

void trim_memory() {
  if (mi_collect != nullptr) mi_collect(true);
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

}  // namespace associon::storage
