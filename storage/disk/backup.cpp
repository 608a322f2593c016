#include "storage/disk/backup.hpp"

#include "storage/support/error.hpp"

namespace associon::storage::disk {
namespace {

constexpr std::size_t kStepBytes = 128 << 20;

void require_empty(const std::filesystem::path& path, bool empty) {
  if (empty) return;
  throw Error(Fault::Database, "cannot back up to " + path.string() + ": it is not an empty folder", {},
              "name a new or empty folder");
}

void copy_keys(const Rocks& rocks, const LiveTrees& live, const Folder& target, const Guard& guard) {
  const LiveTrees all;
  Rocks copy(target, all, Rocks::Start::Create);
  Writes step;
  const auto write = [&] { copy.write(std::exchange(step, {}), guard, [] { return false; }); };
  rocks.scan("", tree_prefix(~TreeId{0}), Rocks::Reading::All, [&](auto key, auto value) {
    guard.check();
    if (!live.is_dead(tree_of(key))) step.put(key, value);
    if (step.bytes() >= kStepBytes) write();
    return true;
  });
  if (step.bytes() != 0) write();
}

}  // namespace

void write_backup(const Rocks& rocks, const LiveTrees& live, std::uint64_t commits, const std::filesystem::path& path,
                  DiskOptions options, const Guard& guard) {
  std::error_code ignored;
  // Before the lock is tried, which the database's own folder would refuse, and again once it is held.
  require_empty(path, !std::filesystem::exists(path / "FORMAT", ignored));
  options.read_only = false;
  Folder target(path, options);
  require_empty(path, target.files().empty());
  try {
    copy_keys(rocks, live, target, guard);
    target.set_committed(commits);
    target.draft_format();
    target.publish_format();
  } catch (...) {
    std::filesystem::remove(target.path() / "FORMAT", ignored);
    for (const std::string& name : target.files()) std::filesystem::remove(target.path() / name, ignored);
    throw;
  }
}

}  // namespace associon::storage::disk
