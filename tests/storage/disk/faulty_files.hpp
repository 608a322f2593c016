#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <random>
#include <string>

namespace rocksdb {
class Env;
}

namespace associon::storage {

// What a crash leaves of all that was not synced.
enum class Crash : std::uint8_t {
  Kill,      // all of it
  PowerCut,  // none of it
  Torn,      // every name, and a random part of each file's new bytes followed by noise
  Scattered  // some of the names and no bytes
};

// The files of a folder at one moment.
struct Moment {
  struct File {
    std::shared_ptr<const std::string> bytes;  // may grow later
    std::size_t written = 0;
    std::size_t synced = 0;
  };
  bool folder_synced = false;  // in its parent
  std::map<std::string, File> names;
  std::map<std::string, File> synced_names;

  // Replaces a folder by what the crash leaves.
  void restore(const std::filesystem::path& folder, Crash crash, std::mt19937& random) const;
};

// The real file system, except that a sync is only noted, and that changes can be made to fail. It watches one folder.
class FaultyFiles {
 public:
  explicit FaultyFiles(const std::filesystem::path& folder);
  ~FaultyFiles();

  rocksdb::Env* env() const { return env_.get(); }
  // Every making, writing, syncing, linking, renaming and removing of a file is a step.
  std::size_t steps() const;
  // Those of the calling thread: RocksDB's background jobs run when they will.
  std::size_t syncs() const;
  std::size_t bytes_written() const;
  // Steps in [first, end) find the disk full. A write that fails has written half.
  void fail(std::size_t first, std::size_t end);
  // Likewise the next step of the calling thread.
  void fail_next();
  // As FAT does.
  void refuse_links();
  // Called before each step, on any thread.
  void watch(std::function<void(Moment)> watcher);
  Moment moment() const;

 private:
  class System;
  std::shared_ptr<System> system_;
  std::unique_ptr<rocksdb::Env> env_;
};

}  // namespace associon::storage
