#include "storage/support/cgroup.hpp"

#include <absl/functional/function_ref.h>

#include <fstream>
#include <string>

namespace associon::storage {
namespace {

using GroupLimit = std::optional<std::uint64_t>;
using ReadLimit = absl::FunctionRef<GroupLimit(const std::filesystem::path& group)>;

// A line of /proc/self/cgroup is `NUMBER:CONTROLLER,…:GROUP`, with no controller in version 2.
GroupLimit least_limit(const std::filesystem::path& root, const std::string& controller, ReadLimit version_1,
                       ReadLimit version_2) {
  GroupLimit least;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string number, controllers, group;
       std::getline(groups, number, ':') && std::getline(groups, controllers, ':') && std::getline(groups, group);) {
    const bool unified = controllers.empty();
    if (!unified && (',' + controllers + ',').find(',' + controller + ',') == std::string::npos) continue;
    const std::filesystem::path mount = root / "sys/fs/cgroup" / (unified ? "" : controller);
    for (std::filesystem::path at = std::filesystem::path(group).relative_path();; at = at.parent_path()) {
      const GroupLimit limit = (unified ? version_2 : version_1)(mount / at);
      if (limit && (!least || *limit < *least)) least = limit;
      if (at.empty()) break;
    }
  }
  return least;
}

// No limit is written as "max" or -1.
GroupLimit positive_number(std::istream& file) {
  std::int64_t number = 0;
  return file >> number && number > 0 ? GroupLimit(number) : std::nullopt;
}

GroupLimit number_in(const std::filesystem::path& path) {
  std::ifstream file(path);
  return positive_number(file);
}

GroupLimit cores_of(GroupLimit quota, GroupLimit period) {
  return quota && period ? GroupLimit((*quota + *period - 1) / *period) : std::nullopt;
}

}  // namespace

std::optional<std::uint64_t> cgroup_memory(const std::filesystem::path& root) {
  return least_limit(
      root, "memory", [](const std::filesystem::path& group) { return number_in(group / "memory.limit_in_bytes"); },
      [](const std::filesystem::path& group) { return number_in(group / "memory.max"); });
}

std::optional<std::uint64_t> cgroup_cores(const std::filesystem::path& root) {
  const auto version_1 = [](const std::filesystem::path& group) {
    const GroupLimit quota = number_in(group / "cpu.cfs_quota_us");
    return quota ? cores_of(quota, number_in(group / "cpu.cfs_period_us")) : std::nullopt;
  };
  const auto version_2 = [](const std::filesystem::path& group) {
    std::ifstream file(group / "cpu.max");
    const GroupLimit quota = positive_number(file);
    return cores_of(quota, positive_number(file));
  };
  return least_limit(root, "cpu", version_1, version_2);
}

}  // namespace associon::storage
