#include "storage/disk/disk.hpp"

#include <rocksdb/cache.h>

#include "storage/disk/backup.hpp"
#include "storage/disk/check.hpp"
#include "storage/disk/pool.hpp"
#include "storage/disk/read_cache.hpp"
#include "storage/disk/settings.hpp"
#include "storage/disk/shared.hpp"
#include "storage/disk/spill_file.hpp"
#include "storage/disk/tree.hpp"
#include "storage/spill/record_file.hpp"
#include "storage/support/error.hpp"

namespace associon::storage {
namespace disk {
namespace {

// The reading of one commit, which the catalogue and the keys agree on.
class RocksDisk : public Disk {
 public:
  // Sharing makes the dictionary a little slower, and is of no use to a handle that is alone.
  enum class Cache : std::uint8_t { Blocks, Everything };

  RocksDisk(std::shared_ptr<Shared> shared, Cache cache)
      : shared_(std::move(shared)),
        cache_(cache == Cache::Everything ? shared_->folder().options().cache.get() : nullptr) {}

  bool created() const override { return shared_->created(); }

  PoolSizes pool_sizes() const override {
    PoolSizes sizes{};
    for (std::size_t pool = 0; pool < kPools; ++pool) sizes[pool] = known().head.pools[pool].size;
    return sizes;
  }
  std::optional<std::uint32_t> find_entry(Pool pool, std::string_view bytes) const override {
    return find_in_pool(keys(), kept(pool), bytes);
  }
  std::string read_entry(Pool pool, std::uint32_t index) const override {
    return read_from_pool(keys(), kept(pool), index);
  }
  void for_each_entry(Pool pool, EntryVisit visit) const override { scan_pool(keys(), kept(pool), visit); }
  // A pool only grows, so one of about the same size will do. Another process may have replaced the whole folder,
  // though.
  std::shared_ptr<EntryPool> shared_pool(Pool pool,
                                         absl::FunctionRef<std::shared_ptr<EntryPool>()> read) const override {
    const std::uint64_t state = shared_->folder().read_only() ? known().head.commits : std::bit_width(kept(pool).size);
    return cache_ != nullptr ? cache_->pools.get({kept(pool).entries, state}, read) : nullptr;
  }

  std::vector<RelationRecord> catalogue() const override {
    std::vector<RelationRecord> records;
    records.reserve(known().relations.size());
    for (const auto& [key, relation] : known().relations) records.push_back(relation.record);
    return records;
  }
  Notes notes() const override { return known().notes; }

  void read(const RelationKey& key, std::size_t order, Row prefix, Table& into, const Guard& guard) const override {
    const auto found = known().relations.find(key);
    if (found != known().relations.end()) read_tree(keys(), found->second, order, prefix, into, guard);
  }

  std::unique_ptr<RecordStream> scan(const RelationKey& key, std::size_t bytes, const Guard& guard) const override {
    const auto found = known().relations.find(key);
    return stream_tree(keys(), found != known().relations.end() ? found->second : KeptRelation{{key}}, bytes, guard);
  }

  Spill::Opener spill_files() const override {
    const Folder& folder = shared_->folder();
    return folder.options().in_memory ? Spill::Opener() : [&folder] { return open_spill_file(folder); };
  }

  void limit_cache(std::uint64_t bytes) override {
    rocksdb::Cache& blocks = *shared_->folder().options().cache->blocks;
    if (bytes < blocks.GetCapacity()) blocks.SetCapacity(bytes);
  }

  std::shared_ptr<Relation> shared_rows(const RelationKey& key,
                                        absl::FunctionRef<std::shared_ptr<Relation>()> read) const override {
    const auto found = known().relations.find(key);
    if (cache_ == nullptr || found == known().relations.end()) return nullptr;
    return cache_->relations.get({found->second.trees.front(), found->second.as_of}, read);
  }

  std::vector<std::string> check(const Guard& guard) const override { return find_faults(keys(), known(), guard); }

  void backup(const std::filesystem::path& folder, const Guard& guard) const override {
    write_backup(keys(), known(), folder, shared_->folder().options(), guard);
  }

  Opener readers() const override;

 protected:
  virtual const Catalogue& known() const = 0;
  virtual Keys keys() const = 0;

  const std::shared_ptr<Shared> shared_;

 private:
  const KeptPool& kept(Pool pool) const { return known().head.pools[static_cast<std::size_t>(pool)]; }

  ReadCache* const cache_;
};

// The one who opened the folder: its writer, or a reader beside a writer that may be in another process.
class OpenedDisk final : public RocksDisk {
 public:
  using RocksDisk::RocksDisk;

  void commit(const Commit& commit, const Guard& guard) override { shared_->commit(commit, guard); }
  void compact(const Guard& guard) override { shared_->compact(guard); }
  void recover() override { shared_->recover(); }

  // A writer notes its commit in the folder before it reports it.
  bool is_latest() const override {
    return !shared_->folder().read_only() || shared_->folder().committed() == shared_->commits();
  }
  std::optional<std::vector<std::shared_ptr<const News>>> catch_up() override { return std::nullopt; }

 private:
  const Catalogue& known() const override { return shared_->catalogue(); }
  Keys keys() const override { return Keys(shared_->rocks()); }
};

// A reader in the writer's process.
class SnapshotDisk final : public RocksDisk {
 public:
  explicit SnapshotDisk(std::shared_ptr<Shared> shared)
      : RocksDisk(std::move(shared), Cache::Everything), version_(shared_->latest(catalogue_)) {}

  void commit(const Commit&, const Guard&) override { refuse_write(); }
  void compact(const Guard&) override { refuse_write(); }
  void recover() override { version_ = shared_->latest(catalogue_); }

  bool is_latest() const override { return shared_->commits() == version_->commits; }

  std::optional<std::vector<std::shared_ptr<const News>>> catch_up() override {
    std::vector<std::shared_ptr<const Step>> steps;
    std::shared_ptr<const Version> latest = shared_->latest(version_->commits, steps);
    if (!latest) return std::nullopt;
    std::vector<std::shared_ptr<const News>> news;
    for (const auto& step : steps) {
      catalogue_.apply(step->update);
      news.emplace_back(step, &step->news);
    }
    version_ = std::move(latest);
    return news;
  }

 private:
  [[noreturn]] static void refuse_write() { throw Error(Fault::Database, "the database is read-only"); }
  const Catalogue& known() const override { return catalogue_; }
  Keys keys() const override { return Keys(shared_->rocks(), version_->snapshot); }

  Catalogue catalogue_;
  std::shared_ptr<const Version> version_;
};

Disk::Opener RocksDisk::readers() const {
  const Folder& folder = shared_->folder();
  if (!folder.read_only()) return [shared = shared_] { return std::make_unique<SnapshotDisk>(shared); };
  return [path = folder.path(), options = folder.options()] {
    return std::make_unique<OpenedDisk>(std::make_shared<Shared>(path, options), Cache::Everything);
  };
}

}  // namespace
}  // namespace disk

std::unique_ptr<Disk> Disk::open(const std::filesystem::path& folder, DiskOptions options) {
  if (!options.cache) {
    options.cache = std::make_shared<ReadCache>();
    options.cache->blocks = disk::Settings::new_cache();
  }
  return std::make_unique<disk::OpenedDisk>(std::make_shared<disk::Shared>(folder, options),
                                            disk::RocksDisk::Cache::Blocks);
}

}  // namespace associon::storage
