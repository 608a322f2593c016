#include "storage/disk/table_files.hpp"

#include <fmt/core.h>
#include <rocksdb/sst_file_writer.h>

#include <algorithm>
#include <map>

#include "storage/disk/settings.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage::disk {
namespace {

constexpr std::string_view kFilePrefix = "incoming-";

using FilePlan = std::vector<const Segment*>;

// The catalogue has a file to itself, so that new trees overlap nothing and go straight to the lowest level. So has a
// large tree, so that dropping it removes whole files.
std::vector<FilePlan> plan_files(const Writes& writes, std::size_t least_bytes) {
  const FilePlan segments = writes.sorted();
  std::map<TreeId, std::size_t> tree_bytes;
  for (const Segment* segment : segments) tree_bytes[tree_of(segment->first_key())] += segment->bytes();
  const auto stands_alone = [&](TreeId tree) {
    return tree == 0 || tree_bytes[tree] >= std::max(least_bytes, writes.bytes() / 16);
  };
  const std::size_t share =
      std::clamp<std::size_t>(writes.bytes() / worker_count(), least_bytes, Settings::kTableFileBytes);
  std::vector<FilePlan> files;
  std::size_t filled = 0;
  TreeId last = 0;
  for (const Segment* segment : segments) {
    const TreeId tree = tree_of(segment->first_key());
    if (files.empty() || filled >= share || (tree != last && (stands_alone(tree) || stands_alone(last)))) {
      files.emplace_back();
      filled = 0;
    }
    files.back().push_back(segment);
    filled += segment->bytes();
    last = tree;
  }
  return files;
}

void put_segment(const Folder& folder, const Segment& segment, rocksdb::SstFileWriter& writer) {
  segment.for_each([&](std::string_view key, Segment::Value value) {
    folder.require(value ? writer.Put(key, *value) : writer.Delete(key), "write to");
  });
}

void write_file(const Folder& folder, const rocksdb::Options& options, const std::string& path, const FilePlan& plan,
                const Guard& guard) {
  rocksdb::SstFileWriter writer(rocksdb::EnvOptions(options), options, nullptr, /*invalidate_page_cache=*/false);
  folder.require(writer.Open(path), "write to");
  for (const Segment* segment : plan) {
    guard.check();
    put_segment(folder, *segment, writer);
  }
  folder.require(writer.Finish(), "write to");
}

}  // namespace

// A file that was left behind may be a second link to a live one, which writing to it would destroy.
TableFiles::TableFiles(const Folder& folder, const rocksdb::Options& options) : folder_(folder), options_(options) {
  remove_table_files(folder);
}

TableFiles::~TableFiles() {
  for (const std::string& path : paths_) folder_.env().DeleteFile(path).PermitUncheckedError();
}

std::string TableFiles::new_path() {
  const std::lock_guard lock(naming_);
  return paths_.emplace_back(folder_.path() / fmt::format("{}{}", kFilePrefix, paths_.size()));
}

void TableFiles::add(const Writes& writes, const Guard& guard) {
  const std::vector<FilePlan> plans = plan_files(writes, folder_.options().most_logged_bytes / 2);
  std::vector<std::string> paths(plans.size());
  for (std::string& path : paths) path = new_path();
  parallel_for(plans.size(), 1,
               [&](unsigned, std::size_t i, std::size_t) { write_file(folder_, options_, paths[i], plans[i], guard); });
}

void TableFiles::stream(absl::FunctionRef<void(Sink)> produce) {
  std::optional<rocksdb::SstFileWriter> writer;
  const auto finish = [&] {
    if (writer) folder_.require(writer->Finish(), "write to");
    writer.reset();
  };
  produce([&](const Writes& pages) {
    for (const Segment* segment : pages.sorted()) {
      if (!writer) {
        writer.emplace(rocksdb::EnvOptions(options_), options_, nullptr, /*invalidate_page_cache=*/false);
        folder_.require(writer->Open(new_path()), "write to");
      }
      put_segment(folder_, *segment, *writer);
      if (writer->FileSize() >= Settings::kTableFileBytes) finish();
    }
  });
  finish();
}

void remove_table_files(const Folder& folder) {
  for (const std::string& name : folder.files()) {
    if (name.starts_with(kFilePrefix)) folder.require(folder.env().DeleteFile(folder.path() / name), "write to");
  }
}

}  // namespace associon::storage::disk
