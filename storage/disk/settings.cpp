#include "storage/disk/settings.hpp"

#include <rocksdb/cache.h>
#include <rocksdb/compaction_filter.h>
#include <rocksdb/file_system.h>
#include <rocksdb/listener.h>
#include <rocksdb/table.h>

#include "storage/disk/job_threads.hpp"
#include "storage/disk/read_cache.hpp"

namespace associon::storage::disk {
namespace {

constexpr int kMostOpenFiles = 128;
constexpr std::size_t kCacheBytes = 64 << 20;

// RocksDB would spend two syncs of each open on a copy of its options, which nothing reads. Before 10.2 it can be told
// to do without.
template <class Options>
constexpr bool kOptionsFileIsOptional = requires(Options options) {
  options.fail_if_options_file_error;
};

template <class Options>
void forgo_options_file(Options& options) {
  if constexpr (kOptionsFileIsOptional<Options>) options.fail_if_options_file_error = false;
}

class NoLog final : public rocksdb::Logger {
 public:
  NoLog() : Logger(rocksdb::InfoLogLevel::HEADER_LEVEL) {}
  void Logv(const char*, va_list) override {}
  void Logv(rocksdb::InfoLogLevel, const char*, va_list) override {}
};

// After a failed write the database is opened again, at a moment when nothing else uses it.
class NoRecoveryInBackground final : public rocksdb::EventListener {
 public:
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason, rocksdb::Status, bool* recover) override {
    *recover = false;
  }
};

class DeadTreeFilter final : public rocksdb::CompactionFilter {
 public:
  explicit DeadTreeFilter(const LiveTrees& live) : live_(live) {}
  const char* Name() const override { return "associon.DeadTreeFilter"; }

  Decision FilterV2(int, const rocksdb::Slice& key, ValueType, const rocksdb::Slice&, std::string*,
                    std::string* skip_until) const override {
    const TreeId tree = tree_of(key.ToStringView());
    if (!live_.is_dead(tree)) return Decision::kKeep;
    *skip_until = tree_prefix(tree + 1);
    return Decision::kRemoveAndSkipUntil;
  }

 private:
  const LiveTrees& live_;
};

class DeadTreeFilters final : public rocksdb::CompactionFilterFactory {
 public:
  explicit DeadTreeFilters(const LiveTrees& live) : live_(live) {}
  const char* Name() const override { return "associon.DeadTreeFilters"; }

  bool ShouldFilterTableFileCreation(rocksdb::TableFileCreationReason reason) const override {
    return reason == rocksdb::TableFileCreationReason::kCompaction ||
           reason == rocksdb::TableFileCreationReason::kFlush;
  }
  std::unique_ptr<rocksdb::CompactionFilter> CreateCompactionFilter(
      const rocksdb::CompactionFilter::Context&) override {
    return std::make_unique<DeadTreeFilter>(live_);
  }

 private:
  const LiveTrees& live_;
};

// Opening a table file reads only its footer, however large it is.
rocksdb::BlockBasedTableOptions table_options(const std::shared_ptr<ReadCache>& cache) {
  rocksdb::BlockBasedTableOptions table;
  table.format_version = 5;
  table.checksum = rocksdb::kXXH3;
  table.block_size = 8 << 10;
  table.block_restart_interval = 4;
  table.block_cache = cache ? cache->blocks : Settings::new_cache();
  table.index_type = rocksdb::BlockBasedTableOptions::kTwoLevelIndexSearch;
  table.cache_index_and_filter_blocks = true;
  return table;
}

}  // namespace

class Settings::Files final : public rocksdb::FileSystemWrapper {
 public:
  using FileSystemWrapper::FileSystemWrapper;
  const char* Name() const override { return "associon.Files"; }

  rocksdb::IOStatus NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                                    std::unique_ptr<rocksdb::FSWritableFile>* file,
                                    rocksdb::IODebugContext* debug) override {
    if (kOptionsFileIsOptional<rocksdb::Options> && path.substr(path.rfind('/') + 1).starts_with("OPTIONS-"))
      return rocksdb::IOStatus::NotSupported();
    return target()->NewWritableFile(path, options, file, debug);
  }

  // RocksDB copies a file only if links are "not supported", and FAT, exFAT and others say so in other words.
  rocksdb::IOStatus LinkFile(const std::string& from, const std::string& to, const rocksdb::IOOptions& options,
                             rocksdb::IODebugContext* debug) override {
    rocksdb::IOStatus status = target()->LinkFile(from, to, options, debug);
    return status.ok() || status.IsNoSpace() ? status : rocksdb::IOStatus::NotSupported();
  }

  // RocksDB points CURRENT at a new manifest without first syncing the names of that file and of its new tables.
  rocksdb::IOStatus RenameFile(const std::string& from, const std::string& to, const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override {
    if (to.ends_with("/CURRENT")) {
      std::unique_ptr<rocksdb::FSDirectory> folder;
      rocksdb::IOStatus status = target()->NewDirectory(to.substr(0, to.rfind('/')), options, &folder, debug);
      if (status.ok()) status = folder->Fsync(options, debug);
      if (!status.ok()) return status;
    }
    return target()->RenameFile(from, to, options, debug);
  }

  rocksdb::IOStatus DeleteFile(const std::string& path, const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override {
    if (const std::lock_guard lock(mutex_); holding_) {
      held_.push_back(path);
      return rocksdb::IOStatus::OK();
    }
    return target()->DeleteFile(path, options, debug);
  }

  // Returns the files whose removal was put off.
  std::vector<std::string> hold(bool holding) {
    const std::lock_guard lock(mutex_);
    holding_ = holding;
    return std::exchange(held_, {});
  }

 private:
  std::mutex mutex_;
  bool holding_ = false;
  std::vector<std::string> held_;
};

std::shared_ptr<rocksdb::Cache> Settings::new_cache() {
  return rocksdb::NewLRUCache(kCacheBytes, /*num_shard_bits=*/3);
}

Settings::Settings(const Folder& folder, const LiveTrees& live)
    : files_(std::make_shared<Files>(folder.env().GetFileSystem())),
      env_(with_job_threads(rocksdb::NewCompositeEnv(files_))) {
  options_.env = env_.get();
  options_.info_log = std::make_shared<NoLog>();
  options_.db_host_id.clear();
  options_.stats_dump_period_sec = 0;
  options_.stats_persist_period_sec = 0;
  forgo_options_file(options_);
  options_.allow_fallocate = false;

  options_.paranoid_checks = true;
  // Stops at a record that a crash tore. Folder::committed() catches a log that stops too early.
  options_.wal_recovery_mode = rocksdb::WALRecoveryMode::kPointInTimeRecovery;
  options_.max_bgerror_resume_count = 0;
  options_.listeners.push_back(std::make_shared<NoRecoveryInBackground>());

  options_.max_open_files = kMostOpenFiles;
  options_.table_cache_numshardbits = 1;
  options_.max_file_opening_threads = 1;
  options_.skip_stats_update_on_db_open = true;
  options_.max_manifest_file_size = 1 << 20;
  options_.write_buffer_size = 8 << 20;  // also caps the log that an open replays

  // The upper levels are small, so that folding in small commits never rewrites a bulk load.
  options_.level_compaction_dynamic_level_bytes = true;
  options_.max_bytes_for_level_base = 8 << 20;
  options_.target_file_size_base = kTableFileBytes;
  options_.ttl = 0;
  options_.periodic_compaction_seconds = 0;
  options_.compaction_filter_factory = std::make_shared<DeadTreeFilters>(live);
  options_.compression = rocksdb::kLZ4Compression;
  options_.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table_options(folder.options().cache)));
}

Settings::~Settings() = default;

void Settings::hold_removals() { files_->hold(true); }

void Settings::end_hold(bool remove) {
  for (const std::string& path : files_->hold(false)) {
    if (remove) env_->DeleteFile(path).PermitUncheckedError();
  }
}

}  // namespace associon::storage::disk
