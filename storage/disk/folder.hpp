#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "storage/disk/disk.hpp"
#include "storage/support/error.hpp"

namespace rocksdb {
class RandomRWFile;
class Status;
}  // namespace rocksdb

namespace associon::storage::disk {

inline constexpr unsigned kFormatVersion = 1;

// A database folder apart from RocksDB's files: the writer's lock, and the files FORMAT and COMMITTED.
class Folder {
 public:
  // For a writer the folder is made if missing, and is locked while this lives.
  Folder(const std::filesystem::path& path, const DiskOptions& options);
  ~Folder();

  const std::filesystem::path& path() const { return path_; }
  const DiskOptions& options() const { return options_; }
  rocksdb::Env& env() const { return env_; }
  bool read_only() const { return options_.read_only; }
  // `action` is what cannot be done to the database, such as "read".
  Error describe(const rocksdb::Status& failure, std::string_view action) const;
  // Throws the description of a status that is not OK.
  void require(const rocksdb::Status& status, std::string_view action) const;

  std::vector<std::string> files() const;
  std::optional<std::string> read_file(const std::string& name) const;
  // False if a writer may make one here. Throws if the folder holds anything else, or a newer format.
  bool holds_database() const;

  // FORMAT is drafted before RocksDB's files are made and published after. So a folder with only the draft has had no
  // commit and may be made anew, while one with FORMAT that lacks a file is damaged.
  void draft_format() const;
  void publish_format() const;
  void clear_creation() const;

  // The database has had at least this many commits. RocksDB takes a log that has lost its end for one that a crash
  // cut short, and this number tells them apart. It is not synced, since a smaller one is still true.
  std::uint64_t committed() const;
  void set_committed(std::uint64_t commits) noexcept;

 private:
  class Lock;
  void lock();
  void make() const;
  void sync_folder(const std::filesystem::path& folder) const;
  void check_format(std::string_view text) const;

  std::filesystem::path path_;
  std::string shown_;  // as the user wrote it
  DiskOptions options_;
  std::unique_ptr<rocksdb::Env> memory_;
  rocksdb::Env& env_;
  std::unique_ptr<Lock> lock_;
  std::unique_ptr<rocksdb::RandomRWFile> committed_;
};

}  // namespace associon::storage::disk
