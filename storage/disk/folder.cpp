#include "storage/disk/folder.hpp"

#include <absl/strings/numbers.h>
#include <absl/strings/str_replace.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <rocksdb/env.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <system_error>
#include <thread>

namespace associon::storage::disk {
namespace {

namespace fs = std::filesystem;

constexpr const char* kFormat = "FORMAT";
constexpr const char* kDraft = "FORMAT.new";
constexpr const char* kCommitted = "COMMITTED";
constexpr std::string_view kFormatWords = "associon database, format ";

[[noreturn]] void refuse(const std::string& message, std::string hint = {}) {
  throw Error(Fault::Database, message, {}, std::move(hint));
}

std::string last_error() { return std::generic_category().message(errno); }

// Absolute, so that a change of the working folder does not move it.
fs::path resolve(const fs::path& path) {
  std::error_code error;
  fs::path whole = path.empty() ? path : fs::absolute(path, error);
  if (whole.empty())
    refuse(fmt::format("cannot open the database '{}': that is not the name of a folder", path.string()));
  return whole.has_filename() ? whole : whole.parent_path();
}

// RocksDB's threads abort the process if they get no memory to start with.
void require_address_space(const std::string& shown) {
  constexpr rlim_t kLeast = 200 << 20;
  rlimit limit{};
  if (::getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur >= kLeast) return;
  throw Error(Fault::Limit,
              fmt::format("cannot open the database {}: it needs {} MiB of virtual memory", shown, kLeast >> 20), {},
              "raise `ulimit -v`");
}

bool is_made_by_creation(std::string_view name) {
  return name == "LOCK" || name == "IDENTITY" || name == "CURRENT" || name.starts_with("MANIFEST-") ||
         name.starts_with("OPTIONS-") || name.ends_with(".dbtmp") || name.ends_with(".log");
}

// The number twice, so that a write that was torn or read halfway is seen.
std::string committed_text(std::uint64_t commits) { return fmt::format("{0:020} {0:020}\n", commits); }

}  // namespace

// On the folder itself, so that taking it changes nothing there. It ends with the process, however that ends.
class Folder::Lock {
 public:
  explicit Lock(const fs::path& folder) : descriptor_(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)) {}
  Lock(const Lock&) = delete;
  // A forked child shares the lock, so closing alone would not end it.
  ~Lock() {
    if (descriptor_ < 0) return;
    if (::getpid() == process_) ::flock(descriptor_, LOCK_UN);
    ::close(descriptor_);
  }

  bool take() const { return descriptor_ >= 0 && ::flock(descriptor_, LOCK_EX | LOCK_NB) == 0; }

 private:
  int descriptor_;
  pid_t process_ = ::getpid();
};

Folder::Folder(const fs::path& path, const DiskOptions& options)
    : path_(resolve(path)),
      shown_(path),
      options_(options),
      memory_(options.in_memory ? rocksdb::NewMemEnv(rocksdb::Env::Default()) : nullptr),
      env_(memory_                  ? *memory_
           : options.env != nullptr ? *options.env
                                    : *rocksdb::Env::Default()) {
  require_address_space(shown_);
  if (memory_) return;
  std::error_code error;
  const fs::file_status status = fs::status(path_, error);
  if (status.type() == fs::file_type::not_found) {
    if (read_only()) refuse(fmt::format("there is no database at {}", shown_));
    make();
  } else if (!fs::is_directory(status)) {
    refuse(fmt::format("cannot open the database {}: {}", shown_, error ? error.message() : "it is not a folder"));
  }
  if (read_only()) return;
  lock();
  if (::faccessat(AT_FDCWD, path_.c_str(), W_OK, AT_EACCESS) != 0) {
    refuse(fmt::format("cannot write to the database {}: {}", shown_, last_error()), "use --read-only to read it");
  }
}

Folder::~Folder() = default;

// flock() has no time limit, so it is tried again and again.
void Folder::lock() {
  constexpr std::chrono::milliseconds kPause{2};
  const auto start = std::chrono::steady_clock::now();
  for (lock_ = std::make_unique<Lock>(path_); !lock_->take(); std::this_thread::sleep_for(kPause)) {
    if (errno != EWOULDBLOCK) refuse(fmt::format("cannot open the database {}: {}", shown_, last_error()));
    if (options_.while_waiting && options_.wait > 0) options_.while_waiting();
    if (std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() < options_.wait) continue;
    refuse(fmt::format("the database {} is in use by another writer", shown_),
           fmt::format("{} --wait SECONDS to wait for it, or --read-only to read beside it",
                       options_.wait > 0 ? "raise" : "use"));
  }
}

void Folder::make() const {
  std::vector<fs::path> missing;
  std::error_code error;
  for (fs::path at = path_; at.has_relative_path() && !fs::exists(at, error); at = at.parent_path())
    missing.push_back(at);
  std::reverse(missing.begin(), missing.end());
  for (const fs::path& folder : missing) {
    require(env_.CreateDirIfMissing(folder), "make");
    if (folder != path_) sync_folder(folder.parent_path());
  }
}

void Folder::sync_folder(const fs::path& folder) const {
  std::unique_ptr<rocksdb::Directory> directory;
  // A parent that may not be read cannot be synced either.
  if (!env_.NewDirectory(folder, &directory).ok() && folder != path_) return;
  require(directory ? directory->Fsync() : rocksdb::Status::IOError("its folder cannot be opened"), "make");
}

Error Folder::describe(const rocksdb::Status& failure, std::string_view action) const {
  // RocksDB looks for a missing table under LevelDB's name too, and reports that one.
  const std::string detail =
      absl::StrReplaceAll(failure.getState() != nullptr ? failure.getState() : failure.ToString(),
                          {{".ldb:", ".sst:"}, {"Corruption: ", ""}, {"IO error: ", ""}});
  const bool missing = failure.IsPathNotFound() || failure.IsNotFound();
  if (failure.IsCorruption() || (missing && action != "make")) {
    return {
        Fault::Database, fmt::format("the database {} is damaged: {}", shown_, detail), {}, "restore it from a backup"};
  }
  const bool full = failure.IsNoSpace();
  return {Fault::Database,
          fmt::format("cannot {} the database {}: {}", action, shown_, full ? "the disk is full" : detail),
          {},
          full ? "free some space and try again" : ""};
}

void Folder::require(const rocksdb::Status& status, std::string_view action) const {
  if (!status.ok()) throw describe(status, action);
}

std::vector<std::string> Folder::files() const {
  std::vector<std::string> names;
  if (memory_) return names;
  std::error_code error;
  for (fs::directory_iterator at(path_, error), end; !error && at != end; at.increment(error)) {
    if (at->path().filename() != "lost+found") names.push_back(at->path().filename());
  }
  if (error) refuse(fmt::format("cannot open the database {}: {}", shown_, error.message()));
  return names;
}

// These files are one line long, so more than that is not read of what may be anyone's file.
std::optional<std::string> Folder::read_file(const std::string& name) const {
  std::error_code error;
  if (memory_ || !fs::is_regular_file(path_ / name, error)) return std::nullopt;
  std::unique_ptr<rocksdb::SequentialFile> file;
  require(env_.NewSequentialFile(path_ / name, &file, {}), "open");
  char room[256];
  rocksdb::Slice text;
  require(file->Read(sizeof room, &text, room), "open");
  return text.ToString();
}

void Folder::check_format(std::string_view text) const {
  unsigned version = 0;
  const std::string line(text.substr(0, text.find('\n')));
  if (!line.starts_with(kFormatWords) || !absl::SimpleAtoi(line.substr(kFormatWords.size()), &version) ||
      version == 0) {
    refuse(fmt::format("{} is not an associon database, or its file {} is damaged", shown_, kFormat));
  }
  if (version > kFormatVersion) {
    refuse(fmt::format("the database {} has format {}, and this release reads formats up to {}", shown_, version,
                       kFormatVersion),
           "use a newer release of associon");
  }
}

bool Folder::holds_database() const {
  // Listed first, since a writer may publish FORMAT at any moment.
  std::vector<std::string> names = files();
  if (const std::optional<std::string> format = read_file(kFormat)) {
    check_format(*format);
    return true;
  }
  if (std::erase(names, kDraft) != 0) std::erase_if(names, is_made_by_creation);
  if (!names.empty()) {
    refuse(fmt::format("{} is not an associon database: it has other files, and none named {}", shown_, kFormat),
           "name a new or empty folder");
  }
  if (read_only()) refuse(fmt::format("there is no database at {}", shown_));
  return false;
}

void Folder::draft_format() const {
  const std::string text = fmt::format("{}{}\n", kFormatWords, kFormatVersion);
  require(rocksdb::WriteStringToFile(&env_, text, path_ / kDraft, /*should_sync=*/true), "make");
  sync_folder(path_);
}

void Folder::publish_format() const {
  sync_folder(path_.parent_path());
  require(env_.RenameFile(path_ / kDraft, path_ / kFormat), "make");
  sync_folder(path_);
}

void Folder::clear_creation() const {
  const std::size_t removed = std::ranges::count_if(files(), [&](const std::string& name) {
    if (is_made_by_creation(name)) require(env_.DeleteFile(path_ / name), "make");
    return name != kDraft;
  });
  // A draft that cannot be written is removed, and must not leave these behind.
  if (removed != 0) sync_folder(path_);
}

std::uint64_t Folder::committed() const {
  const std::string text = read_file(kCommitted).value_or("");
  std::uint64_t commits = 0;
  return absl::SimpleAtoi(text.substr(0, text.find(' ')), &commits) && text == committed_text(commits) ? commits : 0;
}

void Folder::set_committed(std::uint64_t commits) noexcept {
  try {
    const std::string file = path_ / kCommitted;
    if (committed_ != nullptr || env_.NewRandomRWFile(file, &committed_, {}).ok()) {
      committed_->Write(0, committed_text(commits)).PermitUncheckedError();
    } else {
      rocksdb::WriteStringToFile(&env_, committed_text(commits), file).PermitUncheckedError();
    }
  } catch (const std::bad_alloc&) {  // the commit stands without it
  }
}

}  // namespace associon::storage::disk
