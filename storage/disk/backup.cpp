#include "storage/disk/backup.hpp"

#include "storage/disk/live_trees.hpp"
#include "storage/disk/page.hpp"
#include "storage/disk/pool.hpp"
#include "storage/disk/tree.hpp"
#include "storage/support/error.hpp"

namespace associon::storage::disk {
namespace {

constexpr std::size_t kStepBytes = 128 << 20;

void require_empty(const std::filesystem::path& path, bool empty) {
  if (empty) return;
  throw Error(Fault::Database, "cannot back up to " + path.string() + ": it is not an empty folder", {},
              "name a new or empty folder");
}

// Takes keys in ascending order, and writes them to a new database in steps.
class KeyCopier {
 public:
  KeyCopier(const Keys& keys, const Folder& target, const Guard& guard)
      : keys_(keys), guard_(guard), copy_(target, all_, Rocks::Start::Create) {}

  void copy_rows(TreeId tree, std::uint32_t key_width, std::uint64_t expected) {
    std::uint64_t rows = 0;
    scan_pages(keys_, tree_prefix(tree), key_width, Keys::Reading::All, [&](auto key, auto page) {
      for (PageReader reader(page, key_width); reader.next();) {
        for (const Block block : reader.blocks()) rows += std::popcount(bits_of(block));
      }
      put(key, page);
      return true;
    });
    require_rows(rows, expected);
  }

  void copy_entries(TreeId tree, std::uint64_t expected) {
    std::uint64_t entries = 0;
    keys_.scan_tree(tree_prefix(tree), Keys::Reading::All, [&](auto key, auto page) {
      decode_entry_page(page, [&](std::uint32_t, std::string_view) { ++entries; });
      put(key, page);
      return true;
    });
    if (entries != expected) damaged("a part of the dictionary is missing");
  }

  void finish(Writes catalogue) {
    step_.append(std::move(catalogue));
    write();
  }

 private:
  void put(std::string_view key, std::string_view value) {
    guard_.check();
    step_.put(key, value);
    if (step_.bytes() >= kStepBytes) write();
  }
  void write() {
    copy_.write(std::exchange(step_, {}), guard_, [] { return false; });
  }

  const Keys& keys_;
  const Guard& guard_;
  const LiveTrees all_;
  Rocks copy_;
  Writes step_;
};

void copy_keys(const Keys& keys, const Catalogue& catalogue, const Folder& target, const Guard& guard) {
  KeyCopier copier(keys, target, guard);
  std::map<TreeId, std::function<void(TreeId)>> trees;
  for (const KeptPool& pool : catalogue.head.pools) {
    if (pool.size == 0) continue;
    trees[pool.entries] = [&](TreeId tree) { copier.copy_entries(tree, pool.size); };
    trees[pool.hashes] = [&](TreeId tree) { copier.copy_rows(tree, 1, pool.size); };
  }
  Update all{.head = catalogue.head, .notes = {catalogue.notes.begin(), catalogue.notes.end()}};
  for (const auto& kept : catalogue.relations) {
    all.relations.push_back(kept.second);
    for (const TreeId own : kept.second.trees)
      trees[own] = [&](TreeId tree) { copier.copy_rows(tree, kept.first.width() - 1, kept.second.record.size); };
  }
  for (const auto& [tree, copy] : trees) copy(tree);
  copier.finish(all.encode_catalogue());
}

}  // namespace

void write_backup(const Keys& keys, const Catalogue& catalogue, const std::filesystem::path& path, DiskOptions options,
                  const Guard& guard) {
  std::error_code ignored;
  // Before the lock is tried, which the database's own folder would refuse, and again once it is held.
  require_empty(path, !std::filesystem::exists(path / "FORMAT", ignored));
  options = {.env = options.env, .most_logged_bytes = options.most_logged_bytes};
  Folder target(path, options);
  require_empty(path, target.files().empty());
  try {
    copy_keys(keys, catalogue, target, guard);
    target.set_committed(catalogue.head.commits);
    target.draft_format();
    target.publish_format();
  } catch (...) {
    std::filesystem::remove(target.path() / "FORMAT", ignored);
    for (const std::string& name : target.files()) std::filesystem::remove(target.path() / name, ignored);
    throw;
  }
}

}  // namespace associon::storage::disk
