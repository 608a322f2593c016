#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <mutex>

#include "storage/disk/catalogue.hpp"
#include "storage/disk/live_trees.hpp"
#include "storage/disk/rocks.hpp"

namespace associon::storage::disk {

// The keys of one commit. Its trees are not swept away while this lives.
struct Version {
  std::uint64_t commits = 0;
  Rocks::Snapshot snapshot;
};

// A recent commit, for readers to catch up with.
struct Step {
  Update update;  // without its pages
  News news;
  std::uint64_t weight = 0;  // about its rows and values
};

// An open database: what its writer and the readers of this process have in common. The functions that change it are
// for the writer's thread, which alone may use the catalogue and the keys without a Version.
class Shared {
 public:
  Shared(const std::filesystem::path& path, const DiskOptions& options);

  const Folder& folder() const { return folder_; }
  bool created() const { return start_ == Rocks::Start::Create; }
  const Catalogue& catalogue() const { return catalogue_; }
  const Rocks& rocks() const { return rocks_; }

  void commit(const Commit& commit, const Guard& guard);
  void compact(const Guard& guard);
  // Opens the files and reads the catalogue again.
  void recover();

  // These are for readers, on any thread.

  std::uint64_t commits() const { return commits_.load(std::memory_order_acquire); }
  std::shared_ptr<const Version> latest(Catalogue& catalogue);
  // Null if the steps from that commit to the latest are not all kept.
  std::shared_ptr<const Version> latest(std::uint64_t from, std::vector<std::shared_ptr<const Step>>& steps);

 private:
  Catalogue read_catalogue() const;
  void settle();
  // Returns whether the update may have left much waste. Without `commit`, readers cannot catch up with it.
  bool apply(Update update, const Commit* commit, const Guard& guard, TableFiles* begun = nullptr);
  void publish(Update& update, const Commit* commit);
  void renew_version();
  void keep_step(std::shared_ptr<const Step> step);
  bool release_trees();
  void tidy(const Guard& guard, bool thorough);

  // Trees that a commit has dropped, and that a reader of an earlier one may need.
  struct Retired {
    std::uint64_t commits = 0;
    std::vector<TreeId> trees;
    bool large = false;
  };

  Folder folder_;
  LiveTrees live_;
  Rocks::Start start_;
  std::uint64_t committed_;  // read before RocksDB's files, which a writer may add to meanwhile
  Rocks rocks_;
  std::deque<Retired> retired_;
  std::vector<std::weak_ptr<const Version>> versions_;  // oldest first
  std::atomic<std::uint64_t> commits_{0};
  std::atomic<bool> has_had_readers_{false};

  std::mutex mutex_;  // for all below; held to change them, and by readers
  Catalogue catalogue_;
  std::shared_ptr<const Version> version_;
  std::deque<std::shared_ptr<const Step>> steps_;  // up to the latest commit
  std::uint64_t steps_weight_ = 0;
};

}  // namespace associon::storage::disk
