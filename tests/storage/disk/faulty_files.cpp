#include "tests/storage/disk/faulty_files.hpp"

#include <rocksdb/file_system.h>

#include <fstream>
#include <mutex>
#include <sstream>
#include <thread>
#include <utility>

namespace associon::storage {
namespace {

namespace fs = std::filesystem;
using rocksdb::FileOptions;
using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;

struct Node {
  std::shared_ptr<std::string> bytes = std::make_shared<std::string>();
  std::size_t synced = 0;
};
using Names = std::map<std::string, std::shared_ptr<Node>>;

struct Writer {
  std::size_t syncs = 0;
  std::size_t bytes_written = 0;
  bool fails_next = false;
};

struct Ledger {
  std::recursive_mutex mutex;
  fs::path folder;
  bool folder_synced = false;
  Names names;
  Names synced_names;
  std::size_t steps = 0;
  std::map<std::thread::id, Writer> writers;
  std::size_t first_failure = 0;
  std::size_t end_of_failures = 0;
  std::function<void(Moment)> watcher;

  Writer& writer() { return writers[std::this_thread::get_id()]; }

  Moment moment() const {
    Moment now{folder_synced};
    for (const auto& [path, node] : names) now.names[path] = {node->bytes, node->bytes->size(), node->synced};
    for (const auto& [path, node] : synced_names) now.synced_names[path] = {node->bytes, node->synced, node->synced};
    return now;
  }

  IOStatus step(
      const std::function<IOStatus()>& act, const std::function<void()>& fail = [] {}) {
    const std::lock_guard lock(mutex);
    if (watcher) watcher(moment());
    const std::size_t number = steps++;
    const bool is_chosen = number >= first_failure && number < end_of_failures;
    if (!std::exchange(writer().fails_next, false) && !is_chosen) return act();
    fail();
    return IOStatus::NoSpace("injected");
  }
};

class File final : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  File(std::unique_ptr<FSWritableFile> file, Ledger& ledger, std::shared_ptr<Node> node)
      : FSWritableFileOwnerWrapper(std::move(file)), ledger_(ledger), node_(std::move(node)) {}

  IOStatus Append(const Slice& data, const IOOptions& options, IODebugContext* debug) override {
    const auto write = [&](std::size_t length) {
      node_->bytes->append(data.data(), length);
      ledger_.writer().bytes_written += length;
      return FSWritableFileOwnerWrapper::Append(Slice(data.data(), length), options, debug);
    };
    return ledger_.step([&] { return write(data.size()); }, [&] { write(data.size() / 2); });
  }
  IOStatus Append(const Slice& data, const IOOptions& options, const rocksdb::DataVerificationInfo&,
                  IODebugContext* debug) override {
    return Append(data, options, debug);
  }
  IOStatus Sync(const IOOptions&, IODebugContext*) override {
    return ledger_.step([&] {
      ++ledger_.writer().syncs;
      node_->synced = node_->bytes->size();
      return IOStatus::OK();
    });
  }
  IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override { return Sync(options, debug); }

 private:
  Ledger& ledger_;
  std::shared_ptr<Node> node_;
};

// Only whole files are overwritten, and they are never synced.
class Overwriter final : public rocksdb::FSRandomRWFileOwnerWrapper {
 public:
  Overwriter(std::unique_ptr<FSRandomRWFile> file, Ledger& ledger, std::shared_ptr<Node> node)
      : FSRandomRWFileOwnerWrapper(std::move(file)), ledger_(ledger), node_(std::move(node)) {}

  IOStatus Write(std::uint64_t offset, const Slice& data, const IOOptions& options, IODebugContext* debug) override {
    return ledger_.step([&] {
      *node_ = {std::make_shared<std::string>(data.ToString())};
      return FSRandomRWFileOwnerWrapper::Write(offset, data, options, debug);
    });
  }

 private:
  Ledger& ledger_;
  std::shared_ptr<Node> node_;
};

class Directory final : public rocksdb::FSDirectory {
 public:
  Directory(Ledger& ledger, fs::path path) : ledger_(ledger), path_(std::move(path)) {}

  IOStatus Fsync(const IOOptions&, IODebugContext*) override {
    return ledger_.step([&] {
      ++ledger_.writer().syncs;
      if (path_ == ledger_.folder) ledger_.synced_names = ledger_.names;
      if (path_ == ledger_.folder.parent_path()) ledger_.folder_synced = true;
      return IOStatus::OK();
    });
  }
  IOStatus Close(const IOOptions&, IODebugContext*) override { return IOStatus::OK(); }

 private:
  Ledger& ledger_;
  fs::path path_;
};

}  // namespace

class FaultyFiles::System final : public rocksdb::FileSystemWrapper {
 public:
  System() : FileSystemWrapper(rocksdb::FileSystem::Default()) {}
  const char* Name() const override { return "FaultyFiles"; }

  IOStatus NewWritableFile(const std::string& path, const FileOptions& options,
                           std::unique_ptr<rocksdb::FSWritableFile>* file, IODebugContext* debug) override {
    return ledger.step([&] {
      IOStatus status = target()->NewWritableFile(path, options, file, debug);
      if (status.ok())
        *file = std::make_unique<File>(std::move(*file), ledger, ledger.names[path] = std::make_shared<Node>());
      return status;
    });
  }
  IOStatus ReopenWritableFile(const std::string& path, const FileOptions& options,
                              std::unique_ptr<rocksdb::FSWritableFile>* file, IODebugContext* debug) override {
    return wrap<File>(target()->ReopenWritableFile(path, options, file, debug), path, *file);
  }
  IOStatus NewRandomRWFile(const std::string& path, const FileOptions& options,
                           std::unique_ptr<rocksdb::FSRandomRWFile>* file, IODebugContext* debug) override {
    return wrap<Overwriter>(target()->NewRandomRWFile(path, options, file, debug), path, *file);
  }
  IOStatus NewDirectory(const std::string& path, const IOOptions&, std::unique_ptr<rocksdb::FSDirectory>* directory,
                        IODebugContext*) override {
    *directory = std::make_unique<Directory>(ledger, path);
    return IOStatus::OK();
  }
  IOStatus DeleteFile(const std::string& path, const IOOptions& options, IODebugContext* debug) override {
    return ledger.step([&] {
      ledger.names.erase(fs::path(path).lexically_normal());
      return target()->DeleteFile(path, options, debug);
    });
  }
  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      IODebugContext* debug) override {
    return ledger.step([&] {
      if (auto entry = ledger.names.extract(from)) ledger.names[to] = entry.mapped();
      return target()->RenameFile(from, to, options, debug);
    });
  }
  IOStatus LinkFile(const std::string& from, const std::string& to, const IOOptions& options,
                    IODebugContext* debug) override {
    if (refuses_links) return IOStatus::IOError("Operation not permitted");
    return ledger.step([&] {
      ledger.names[to] = ledger.names.at(from);
      return target()->LinkFile(from, to, options, debug);
    });
  }

  Ledger ledger;
  bool refuses_links = false;

 private:
  template <class Wrapper, class Opened>
  IOStatus wrap(IOStatus status, const std::string& path, std::unique_ptr<Opened>& file) {
    const std::lock_guard lock(ledger.mutex);
    if (!status.ok()) return status;
    // The spill file is made behind RocksDB's back.
    const auto& node = ledger.names.try_emplace(path, std::make_shared<Node>()).first->second;
    file = std::make_unique<Wrapper>(std::move(file), ledger, node);
    return status;
  }
};

FaultyFiles::FaultyFiles(const fs::path& folder)
    : system_(std::make_shared<System>()), env_(rocksdb::NewCompositeEnv(system_)) {
  Ledger& ledger = system_->ledger;
  ledger.folder = folder;
  if (!fs::exists(folder)) return;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    std::ostringstream bytes;
    bytes << std::ifstream(entry.path(), std::ios::binary).rdbuf();
    ledger.names[entry.path()] =
        std::make_shared<Node>(Node{std::make_shared<std::string>(bytes.str()), bytes.str().size()});
  }
  ledger.synced_names = ledger.names;
  ledger.folder_synced = true;
}

FaultyFiles::~FaultyFiles() = default;

std::size_t FaultyFiles::steps() const {
  const std::lock_guard lock(system_->ledger.mutex);
  return system_->ledger.steps;
}

std::size_t FaultyFiles::syncs() const {
  const std::lock_guard lock(system_->ledger.mutex);
  return system_->ledger.writer().syncs;
}

std::size_t FaultyFiles::bytes_written() const {
  const std::lock_guard lock(system_->ledger.mutex);
  return system_->ledger.writer().bytes_written;
}

void FaultyFiles::fail(std::size_t first, std::size_t end) {
  const std::lock_guard lock(system_->ledger.mutex);
  system_->ledger.first_failure = first;
  system_->ledger.end_of_failures = end;
}

void FaultyFiles::fail_next() {
  const std::lock_guard lock(system_->ledger.mutex);
  system_->ledger.writer().fails_next = true;
}

void FaultyFiles::refuse_links() { system_->refuses_links = true; }

void FaultyFiles::watch(std::function<void(Moment)> watcher) {
  const std::lock_guard lock(system_->ledger.mutex);
  system_->ledger.watcher = std::move(watcher);
}

Moment FaultyFiles::moment() const {
  const std::lock_guard lock(system_->ledger.mutex);
  return system_->ledger.moment();
}

void Moment::restore(const fs::path& folder, Crash crash, std::mt19937& random) const {
  fs::remove_all(folder);
  if (crash == Crash::PowerCut && !folder_synced) return;
  std::map<std::string, File> left = crash == Crash::Kill || crash == Crash::Torn ? names : synced_names;
  if (crash == Crash::Scattered) {
    // The draft of FORMAT is renamed, and a rename is atomic: it goes just when FORMAT comes.
    const auto is_draft = [](const std::string& path) { return path.ends_with("FORMAT.new"); };
    for (const auto& [path, file] : names) {
      if (random() % 2 == 0) left[path] = file;
    }
    std::erase_if(left, [&](const auto& entry) {
      const std::string& path = entry.first;
      if (is_draft(path)) return left.contains(path.substr(0, path.rfind('.')));
      return !names.contains(path) && random() % 2 == 0;
    });
  }
  fs::create_directories(folder);
  for (const auto& [path, file] : left) {
    std::string bytes = file.bytes->substr(0, crash == Crash::Kill ? file.written : file.synced);
    if (crash == Crash::Torn && file.written > file.synced) {
      bytes += file.bytes->substr(file.synced, random() % (file.written - file.synced));
      // RocksDB's manifest must not end in noise, which file systems that order data before sizes never leave.
      if (path.find("MANIFEST") == std::string::npos) bytes.resize(file.written, '\xA5');
    }
    std::ofstream(folder / fs::path(path).filename(), std::ios::binary) << bytes;
  }
}

}  // namespace associon::storage
