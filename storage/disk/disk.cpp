#include "storage/disk/disk.hpp"

#include <fmt/core.h>

#include "storage/disk/backup.hpp"
#include "storage/disk/check.hpp"
#include "storage/disk/pool.hpp"
#include "storage/disk/tree.hpp"
#include "storage/disk/update.hpp"
#include "storage/support/error.hpp"

namespace associon::storage {
namespace disk {
namespace {

// The trees of a smaller relation are left to RocksDB's own compactions when they are dropped.
constexpr std::uint64_t kRowsWorthSweeping = 4096;

Rocks::Start prepare_folder(const Folder& folder) {
  if (folder.holds_database()) return Rocks::Start::Open;
  folder.clear_creation();
  folder.draft_format();
  return Rocks::Start::Create;
}

class RocksDisk final : public Disk {
 public:
  RocksDisk(const std::filesystem::path& path, const DiskOptions& options)
      : folder_(path, options),
        start_(prepare_folder(folder_)),
        committed_(folder_.committed()),
        rocks_(folder_, live_, start_),
        catalogue_(read_catalogue()) {
    if (start_ == Rocks::Start::Create) folder_.publish_format();
    if (catalogue_.head.commits < committed_) {
      throw Error(Fault::Database,
                  fmt::format("the database {} is damaged: it has had {} commits, and its files hold only {}",
                              path.string(), committed_, catalogue_.head.commits),
                  {}, "restore it from a backup, or remove its file COMMITTED to go on with what is left");
    }
    for (const auto& [key, relation] : catalogue_.relations) live_.update({}, relation.trees, 0);
    live_.update({}, catalogue_.head.trees(), catalogue_.head.last_tree);
    if (!options.read_only && (catalogue_.head.commits > committed_ || rocks_.has_log())) settle();
  }

  PoolSizes pool_sizes() const override {
    PoolSizes sizes{};
    for (std::size_t pool = 0; pool < kPools; ++pool) sizes[pool] = catalogue_.head.pools[pool].size;
    return sizes;
  }
  std::optional<std::uint32_t> find_entry(Pool pool, std::string_view bytes) const override {
    return find_in_pool(rocks_, kept(pool), bytes);
  }
  std::string read_entry(Pool pool, std::uint32_t index) const override {
    return read_from_pool(rocks_, kept(pool), index);
  }
  void for_each_entry(Pool pool, EntryVisit visit) const override { scan_pool(rocks_, kept(pool), visit); }

  std::vector<RelationRecord> catalogue() const override {
    std::vector<RelationRecord> records;
    records.reserve(catalogue_.relations.size());
    for (const auto& [key, relation] : catalogue_.relations) records.push_back(relation.record);
    return records;
  }
  Notes notes() const override { return catalogue_.notes; }

  void read(const RelationKey& key, std::size_t order, Row prefix, Table& into, const Guard& guard) const override {
    const auto found = catalogue_.relations.find(key);
    if (found == catalogue_.relations.end()) return;
    read_tree(rocks_, found->second.trees.at(order), found->second.record.orders.at(order), prefix, into, guard);
  }

  void commit(const Commit& commit, const Guard& guard) override {
    // Values that nothing stored uses yet can wait for the commit that does.
    if (commit.relations.empty() && commit.notes.empty()) return;
    if (apply(prepare_commit(rocks_, catalogue_, commit, guard), guard)) tidy(guard, false);
  }

  std::vector<std::string> check(const Guard& guard) const override { return find_faults(rocks_, catalogue_, guard); }

  void backup(const std::filesystem::path& folder, const Guard& guard) const override {
    write_backup(rocks_, live_, catalogue_.head.commits, folder, folder_.options(), guard);
  }

  void compact(const Guard& guard) override {
    apply(prepare_compaction(rocks_, catalogue_, guard), guard);
    tidy(guard, true);
  }

 private:
  const KeptPool& kept(Pool pool) const { return catalogue_.head.pools[static_cast<std::size_t>(pool)]; }

  Catalogue read_catalogue() const {
    Catalogue catalogue;
    rocks_.scan("", tree_prefix(0), Rocks::Reading::All, [&](auto key, auto value) {
      catalogue.decode(key, value);
      return true;
    });
    return catalogue;
  }

  // A writer that was killed may have left a commit that is not synced. A caller that finds its work already done
  // would report that commit, so it is made durable now.
  void settle() {
    try {
      rocks_.make_writable();
      folder_.set_committed(catalogue_.head.commits);
    } catch (const Error&) {  // a full disk must not stop reads, and the first commit will report it
    }
  }

  // Returns whether the update may have left much waste.
  bool apply(Update update, const Guard& guard) {
    const std::uint64_t commits = ++update.head.commits;
    Writes writes = update.encode_catalogue();
    writes.append(std::move(update.pages));
    guard.check();
    rocks_.write(writes, guard, [&] { return read_catalogue().head.commits == commits; });
    folder_.set_committed(commits);
    try {
      return remember(update) || rocks_.would_ingest(writes);
    } catch (const std::bad_alloc&) {
      rocks_.abandon("out of memory after a commit, which is kept");
    }
  }

  // Returns whether large trees were dropped.
  bool remember(Update& update) {
    bool dropped_much = false;
    for (KeptRelation& relation : update.relations) {
      const RelationKey key = relation.record.key;
      KeptRelation& known = catalogue_.relations[key];
      dropped_much |= known.trees != relation.trees && known.record.size >= kRowsWorthSweeping;
      live_.update(known.trees, relation.trees, catalogue_.head.last_tree);
      known = std::move(relation);
      if (known.record.size == 0) catalogue_.relations.erase(key);
    }
    for (auto& [name, text] : update.notes) {
      if (text) {
        catalogue_.notes[name] = *std::move(text);
      } else {
        catalogue_.notes.erase(name);
      }
    }
    // Only now do the new trees count as dead unless they are listed.
    live_.update(catalogue_.head.trees(), update.head.trees(), update.head.last_tree);
    catalogue_.head = update.head;
    return dropped_much;
  }

  // The commit stands whatever happens here. What is left undone is found again by the next sweep.
  void tidy(const Guard& guard, bool thorough) {
    try {
      if (rocks_.sweep() || thorough) rocks_.rewrite(guard);
    } catch (const std::exception&) {
      rocks_.reopen();
    }
  }

  Folder folder_;
  LiveTrees live_;
  Rocks::Start start_;
  std::uint64_t committed_;  // read before RocksDB's files, which a writer may add to meanwhile
  Rocks rocks_;
  Catalogue catalogue_;
};

}  // namespace
}  // namespace disk

std::unique_ptr<Disk> Disk::open(const std::filesystem::path& folder, const DiskOptions& options) {
  return std::make_unique<disk::RocksDisk>(folder, options);
}

}  // namespace associon::storage
