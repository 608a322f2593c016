#include "storage/disk/rocks.hpp"

#include <fmt/core.h>
#include <rocksdb/convenience.h>
#include <rocksdb/db.h>
#include <rocksdb/version.h>

#include <algorithm>
#include <chrono>
#include <future>
#include <numeric>
#include <thread>

#include "storage/disk/settings.hpp"
#include "storage/disk/table_files.hpp"
#include "storage/support/error.hpp"

namespace associon::storage::disk {
namespace {

using namespace std::chrono_literals;
using rocksdb::Status;

constexpr auto kReaderPatience = 10s;
constexpr int kReaderTries = 3;
constexpr std::uint64_t kLeastWaste = 256 << 10;
constexpr std::size_t kSpareFiles = 64;
constexpr const char* kOpenAgain = "mend the cause and open the database again";

// RocksDB lets out the exceptions of allocation and of starting a thread.
Status attempt(absl::FunctionRef<Status()> call) {
  try {
    return call();
  } catch (const std::bad_alloc&) {
    return Status::Aborted("out of memory");
  } catch (const std::system_error& error) {
    return Status::Aborted(error.what());
  }
}

std::vector<std::string> find_logs(const Folder& folder, bool empty) {
  std::vector<std::string> paths;
  for (const std::string& name : folder.files()) {
    const std::filesystem::path path = folder.path() / name;
    std::error_code unknown;  // then it counts as not empty
    if (name.ends_with(".log") && (file_size(path, unknown) == 0) == empty) paths.push_back(path);
  }
  return paths;
}

}  // namespace

struct Rocks::Pin {
  std::uint64_t writes = 0;
  const rocksdb::Snapshot* snapshot = nullptr;  // null if it is lost
};

// Keeps the readers of snapshots out while the database is opened again.
class Rocks::Pause {
 public:
  explicit Pause(Rocks& rocks) : rocks_(rocks), lock_(rocks.mutex_) {
    rocks.unused_.wait(lock_, [&] { return rocks.uses_ == 0; });
    for (Pin* pin : rocks.pins_) {
      if (pin->snapshot != nullptr) rocks.db_->ReleaseSnapshot(std::exchange(pin->snapshot, nullptr));
    }
  }
  ~Pause() {
    for (Pin* pin : rocks_.pins_) {
      if (rocks_.db_ != nullptr && pin->writes == rocks_.writes_) pin->snapshot = rocks_.db_->GetSnapshot();
    }
  }

 private:
  Rocks& rocks_;
  std::unique_lock<std::mutex> lock_;
};

// Keeps the database open during a read of a snapshot. Uses nest, since a Pause that waits lets new ones begin.
class Rocks::Use {
 public:
  Use(const Rocks& rocks, const Pin* pin) : rocks_(pin != nullptr ? &rocks : nullptr) {
    if (pin == nullptr) return;
    const std::lock_guard lock(rocks.mutex_);
    rocks.db();
    if (pin->snapshot == nullptr) {
      throw Error(Fault::Database, "this reader's commit was given up when the writer recovered from a failure", {},
                  "refresh the reader");
    }
    ++rocks.uses_;
  }
  ~Use() {
    if (rocks_ == nullptr) return;
    const std::lock_guard lock(rocks_->mutex_);
    if (--rocks_->uses_ == 0) rocks_->unused_.notify_all();
  }

 private:
  const Rocks* rocks_;
};

Rocks::Rocks(const Folder& folder, const LiveTrees& live, Start start)
    : folder_(folder), live_(live), settings_(std::make_unique<Settings>(folder, live)) {
  if (start == Start::Create) {
    folder.require(open(true, start), "make");
  } else {
    folder.require(folder.read_only() ? open_beside_writer() : open(false), "open");
  }
}

Rocks::~Rocks() {
  if (!writable_) return;
  rocksdb::FlushOptions flush;
  flush.allow_write_stall = true;
  attempt([&] { return db_->Flush(flush); }).PermitUncheckedError();
  db_->PauseBackgroundWork().PermitUncheckedError();
}

rocksdb::DB& Rocks::db() const {
  if (db_ != nullptr) return *db_;
  throw Error(Fault::Database, "the database was closed after a failed write", {}, kOpenAgain);
}

Status Rocks::open(bool for_writing, Start start) {
  db_.reset();
  rocksdb::Options options = settings_->options();
  options.create_if_missing = start == Start::Create;
  if (folder_.read_only()) options.max_open_files = -1;
#if ROCKSDB_MAJOR >= 10
  std::unique_ptr<rocksdb::DB> opened;
#else
  rocksdb::DB* opened = nullptr;
#endif
  Status status = attempt([&] {
    return for_writing ? rocksdb::DB::Open(options, folder_.path(), &opened)
                       : rocksdb::DB::OpenForReadOnly(options, folder_.path(), &opened);
  });
  db_ = std::unique_ptr<rocksdb::DB>(std::move(opened));  // NOLINT(performance-move-const-arg)
  writable_ = for_writing && status.ok();
  return status;
}

std::string Rocks::manifest_state() const {
  const std::string current = folder_.read_file("CURRENT").value_or("");
  std::error_code missing;
  return fmt::format("{}{}", current, file_size(folder_.path() / current.substr(0, current.find('\n')), missing));
}

// A writer removes a file, or commits other than by its log, only after it has added to the manifest. So an open
// during which the manifest stands still sees just what a kill of the writer would leave. It opens every table file at
// once, and these never change, so nothing that the writer does later can reach it.
Status Rocks::open_beside_writer() {
  const auto deadline = std::chrono::steady_clock::now() + kReaderPatience;
  for (int failures = 0; std::chrono::steady_clock::now() < deadline; std::this_thread::sleep_for(1ms)) {
    manifest_at_open_ = manifest_state();
    Status status = open(false);
    if (manifest_state() == manifest_at_open_ && (status.ok() || ++failures == kReaderTries)) return status;
  }
  return Status::Busy("its writer keeps replacing files");
}

bool Rocks::has_log() const { return !find_logs(folder_, false).empty(); }

void Rocks::make_writable() {
  if (folder_.read_only()) throw Error(Fault::Database, "the database is read-only", {}, "open it without --read-only");
  db();
  if (writable_) return;
  remove_table_files(folder_);
  // Each open starts a log, and RocksDB removes old ones only when it flushes, which ingestions alone never make it do.
  for (const std::string& log : find_logs(folder_, true)) folder_.env().DeleteFile(log).PermitUncheckedError();
  const Pause pause(*this);
  const Status status = open(true);
  if (!status.ok()) open(false).PermitUncheckedError();
  folder_.require(status, "write to");
}

Rocks::Snapshot Rocks::snapshot() {
  if (folder_.read_only()) return nullptr;
  const auto release = [this](Pin* pin) {
    const std::unique_ptr<Pin> owned(pin);
    const std::lock_guard lock(mutex_);
    if (pin->snapshot != nullptr) db_->ReleaseSnapshot(pin->snapshot);
    pins_.erase(pin);
  };
  const std::shared_ptr<Pin> pin(new Pin{writes_}, release);
  const std::lock_guard lock(mutex_);
  pins_.insert(pin.get());
  pin->snapshot = db().GetSnapshot();
  return pin;
}

void Keys::scan(std::string_view from, std::string_view end, Reading reading, Visit visit) const {
  const Rocks::Use use(rocks_, pin_);
  const rocksdb::Slice bound(end);
  rocksdb::ReadOptions options;
  options.snapshot = pin_ != nullptr ? pin_->snapshot : nullptr;
  options.iterate_upper_bound = &bound;
  options.fill_cache = reading == Reading::Few;
  // There are none. While it looks for them, RocksDB before 8.7 takes a damaged first block for the end of a level.
  options.ignore_range_deletions = true;
  const std::unique_ptr<rocksdb::Iterator> at(rocks_.db().NewIterator(options));
  at->Seek(from);
  while (at->Valid() && visit(at->key().ToStringView(), at->value().ToStringView())) at->Next();
  rocks_.folder_.require(at->status(), "read");
}

void Keys::scan_tree(std::string_view from, Reading reading, Visit visit) const {
  scan(from, tree_prefix(tree_of(from) + 1), reading, visit);
}

void Keys::verify_checksums() const {
  const Rocks::Use use(rocks_, pin_);
  const Status status = rocks_.db().VerifyChecksum();
  // This opens the files by name, and a writer may have replaced some that a reader still holds open.
  if (!rocks_.folder_.read_only() || rocks_.manifest_state() == rocks_.manifest_at_open_)
    rocks_.folder_.require(status, "read");
}

std::unique_ptr<TableFiles> Rocks::begin_ingestion() {
  make_writable();
  return std::make_unique<TableFiles>(folder_, settings_->options());
}

void Rocks::write(const Writes& writes, const Guard& guard, absl::FunctionRef<bool()> landed, TableFiles* begun) {
  make_writable();
  const Status status = begun != nullptr       ? ingest(writes, *begun, guard)
                        : would_ingest(writes) ? ingest(writes, *begin_ingestion(), guard)
                                               : write_batch(writes);
  ++writes_;
  if (!status.ok()) recover(status, landed);
}

Status Rocks::write_batch(const Writes& writes) {
  rocksdb::WriteBatch batch(writes.bytes());
  for (const Segment* segment : writes.sorted()) {
    segment->for_each([&](std::string_view key, Segment::Value value) {
      folder_.require(value ? batch.Put(key, *value) : batch.Delete(key), "write to");
    });
  }
  rocksdb::WriteOptions options;
  options.sync = true;
  return attempt([&] { return db_->Write(options, &batch); });
}

// Every commit writes the head, so an ingestion overlaps what the log holds and makes RocksDB flush that first.
Status Rocks::ingest(const Writes& writes, TableFiles& files, const Guard& guard) {
  files.add(writes, guard);
  rocksdb::IngestExternalFileOptions options;
  options.move_files = true;
  options.write_global_seqno = false;
  settings_->hold_removals();
  Status status = attempt([&] { return db_->IngestExternalFile(files.paths(), options); });
  settings_->end_hold(status.ok());
  if (status.ok()) files.taken();
  return status;
}

// A write whose sync failed may be in the files all the same. Opening for writing settles the matter.
void Rocks::recover(const Status& failure, absl::FunctionRef<bool()> landed) {
  const Pause pause(*this);
  std::optional<bool> found;
  try {
    open_again();
    found = landed();
  } catch (const std::exception&) {  // still in doubt
  }
  if (found == false) {
    --writes_;
    folder_.require(failure, "write to");
  }
  if (found == true && writable_) return;
  close(folder_.describe(failure, "write to").what() + std::string("; the commit is either kept whole or not at all"));
}

void Rocks::reopen() {
  const Pause pause(*this);
  open_again();
}

void Rocks::open_again() {
  if (!open(true).ok()) open(false).PermitUncheckedError();
}

void Rocks::abandon(const std::string& message) {
  const Pause pause(*this);
  close(message);
}

void Rocks::close(const std::string& message) {
  writable_ = false;
  db_.reset();
  throw Error(Fault::Database, message, {}, kOpenAgain);
}

bool Rocks::sweep() {
  const auto dead = live_.dead_ranges();
  std::vector<rocksdb::Range> ranges;
  ranges.reserve(dead.size());
  for (const auto& [from, end] : dead) ranges.emplace_back(from, end);
  std::vector<rocksdb::RangePtr> pointers;
  pointers.reserve(ranges.size());
  for (const rocksdb::Range& range : ranges) pointers.emplace_back(&range.start, &range.limit);
  rocksdb::ColumnFamilyHandle* const family = db().DefaultColumnFamily();
  folder_.require(DeleteFilesInRanges(db_.get(), family, pointers.data(), pointers.size(), false), "write to");

  std::vector<std::uint64_t> sizes(ranges.size());
  folder_.require(db_->GetApproximateSizes(ranges.data(), static_cast<int>(ranges.size()), sizes.data()), "read");
  const std::uint64_t waste = std::accumulate(sizes.begin(), sizes.end(), std::uint64_t{0});
  rocksdb::ColumnFamilyMetaData all;
  db_->GetColumnFamilyMetaData(&all);
  // RocksDB never joins files that overlap nothing, and each bulk commit leaves some.
  return waste > std::max(kLeastWaste, all.size / 2) ||
         all.file_count > kSpareFiles + 4 * all.size / Settings::kTableFileBytes;
}

void Rocks::rewrite(const Guard& guard) {
  std::atomic<bool> cancelled{false};
  rocksdb::CompactRangeOptions options;
  options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  options.canceled = &cancelled;
  std::future<Status> done =
      std::async(std::launch::async, [&] { return db().CompactRange(options, nullptr, nullptr); });
  try {
    while (done.wait_for(20ms) != std::future_status::ready) guard.check();
  } catch (const Error&) {
    cancelled = true;
    throw;
  }
  folder_.require(done.get(), "write to");
}

}  // namespace associon::storage::disk
