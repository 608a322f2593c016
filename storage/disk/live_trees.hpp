#pragma once

#include <mutex>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "storage/disk/writes.hpp"

namespace associon::storage::disk {

// The trees that the last commit or a reader uses, for RocksDB's own threads, which drop the keys of all others as they
// meet them. Trees that a commit under way is making have higher numbers, and count as live.
class LiveTrees {
 public:
  void add(std::span<const TreeId> trees, TreeId last) {
    const std::lock_guard lock(mutex_);
    trees_.insert(trees.begin(), trees.end());
    last_ = last;
  }

  void drop(std::span<const TreeId> trees) {
    const std::lock_guard lock(mutex_);
    for (const TreeId tree : trees) trees_.erase(tree);
  }

  bool is_dead(TreeId tree) const {
    const std::lock_guard lock(mutex_);
    return tree != 0 && tree <= last_ && !trees_.contains(tree);
  }

  // The keys of dead trees, as ranges that exclude their ends.
  std::vector<std::pair<std::string, std::string>> dead_ranges() const {
    const std::lock_guard lock(mutex_);
    std::vector<std::pair<std::string, std::string>> ranges;
    TreeId next = 1;
    const auto reach = [&](TreeId live) {
      if (live > next) ranges.emplace_back(tree_prefix(next), tree_prefix(live));
      next = live + 1;
    };
    for (const TreeId tree : trees_) reach(tree);
    reach(last_ + 1);
    return ranges;
  }

 private:
  mutable std::mutex mutex_;
  std::set<TreeId> trees_;
  TreeId last_ = 0;
};

}  // namespace associon::storage::disk
