#include "storage/support/cgroup.hpp"

#include <gtest/gtest.h>

#include <cstdlib>
#include <fstream>

namespace associon::storage {
namespace {

class Cgroup : public testing::Test {
 protected:
  Cgroup() {
    std::string pattern = testing::TempDir() + "associon-cgroup-XXXXXX";
    root = mkdtemp(pattern.data());
  }
  ~Cgroup() override { std::filesystem::remove_all(root); }

  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text << '\n';
  }

  std::filesystem::path root;
};

TEST_F(Cgroup, TheLeastLimitOnTheWayUpCounts) {
  EXPECT_EQ(cgroup_cores(root), std::nullopt);
  write("proc/self/cgroup", "0::/pod/box");
  write("sys/fs/cgroup/pod/box/cpu.max", "max 100000");
  write("sys/fs/cgroup/pod/box/memory.max", "max");
  EXPECT_EQ(cgroup_cores(root), std::nullopt);
  EXPECT_EQ(cgroup_memory(root), std::nullopt);
  write("sys/fs/cgroup/pod/cpu.max", "250000 100000");
  write("sys/fs/cgroup/cpu.max", "800000 100000");
  write("sys/fs/cgroup/memory.max", "4096");
  EXPECT_EQ(cgroup_cores(root), 3);
  EXPECT_EQ(cgroup_memory(root), 4096);
}

TEST_F(Cgroup, Version1HasAFolderForEachController) {
  write("proc/self/cgroup", "5:cpuset:/other\n4:memory:/box\n3:cpu,cpuacct:/box\n0::/");
  write("sys/fs/cgroup/cpu/other/cpu.cfs_quota_us", "1000");
  write("sys/fs/cgroup/cpu/other/cpu.cfs_period_us", "100000");
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1");
  EXPECT_EQ(cgroup_cores(root), std::nullopt);
  write("sys/fs/cgroup/cpu/box/cpu.cfs_quota_us", "20000");
  write("sys/fs/cgroup/cpu/box/cpu.cfs_period_us", "100000");
  write("sys/fs/cgroup/memory/box/memory.limit_in_bytes", "8192");
  EXPECT_EQ(cgroup_cores(root), 1);
  EXPECT_EQ(cgroup_memory(root), 8192);
}

}  // namespace
}  // namespace associon::storage
