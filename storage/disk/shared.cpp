#include "storage/disk/shared.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "storage/disk/spill_file.hpp"
#include "storage/disk/table_files.hpp"
#include "storage/disk/update.hpp"
#include "storage/support/error.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage::disk {
namespace {

// The trees of a smaller relation are left to RocksDB's own compactions when they are dropped.
constexpr std::uint64_t kRowsWorthSweeping = 4096;
// A reader that is more rows and values behind starts afresh, which is then about as cheap as catching up.
constexpr std::uint64_t kMostRowsBehind = 1 << 17;
constexpr std::uint64_t kRowsPerStep = 16;  // what keeping a step costs, however small it is

Rocks::Start prepare_folder(const Folder& folder) {
  if (folder.holds_database()) return Rocks::Start::Open;
  folder.clear_creation();
  folder.draft_format();
  return Rocks::Start::Create;
}

// Null if the commit is too large, or replaces rows without saying which.
std::shared_ptr<const Step> step_of(const Catalogue& before, const Update& update, const Commit& commit) {
  auto step = std::make_shared<Step>(Step{.update = update, .weight = kRowsPerStep});
  for (std::size_t pool = 0; pool < kPools; ++pool)
    step->weight += update.head.pools[pool].size - before.head.pools[pool].size;
  for (const auto& [name, text] : update.notes) step->weight += text ? text->size() / kRowsPerStep : 0;
  step->news.notes = update.notes;
  for (const RelationCommit& change : commit.relations) {
    const bool replaces = change.added == nullptr && change.removed == nullptr;
    if (replaces && before.relations.contains(change.record.key)) return nullptr;
    const auto copy = [&](const Table* rows) {
      step->weight += rows != nullptr ? rows->size() : 0;
      return rows != nullptr && step->weight <= kMostRowsBehind ? rows->copy() : Table(change.record.key.width());
    };
    step->news.relations.push_back({change.record, copy(replaces ? change.whole : change.added), copy(change.removed)});
  }
  return step->weight <= kMostRowsBehind ? step : nullptr;
}

}  // namespace

Shared::Shared(const std::filesystem::path& path, const DiskOptions& options)
    : folder_(path, options),
      start_(prepare_folder(folder_)),
      committed_(folder_.committed()),
      rocks_(folder_, live_, start_),
      catalogue_(read_catalogue()) {
  if (created()) folder_.publish_format();
  if (catalogue_.head.commits < committed_) {
    throw Error(Fault::Database,
                fmt::format("the database {} is damaged: it has had {} commits, and its files hold only {}",
                            path.string(), committed_, catalogue_.head.commits),
                {}, "restore it from a backup, or remove its file COMMITTED to go on with what is left");
  }
  live_.add(catalogue_.trees(), catalogue_.head.last_tree);
  if (!options.read_only) remove_spill_files(folder_);
  if (!options.read_only && (catalogue_.head.commits > committed_ || rocks_.has_log())) settle();
  renew_version();
}

Catalogue Shared::read_catalogue() const {
  Catalogue catalogue;
  Keys(rocks_).scan("", tree_prefix(0), Keys::Reading::All, [&](auto key, auto value) {
    catalogue.decode(key, value);
    return true;
  });
  for (auto& [key, relation] : catalogue.relations) relation.as_of = catalogue.head.commits;
  return catalogue;
}

// A writer that was killed may have left a commit that is not synced. A caller that finds its work already done
// would report that commit, so it is made durable now.
void Shared::settle() {
  try {
    rocks_.make_writable();
    folder_.set_committed(catalogue_.head.commits);
  } catch (const Error&) {  // a full disk must not stop reads, and the first commit will report it
  }
}

void Shared::commit(const Commit& commit, const Guard& guard) {
  if (commit.relations.empty() && commit.notes.empty() && !commit.replaces_all) return;
  const bool streams =
      std::ranges::any_of(commit.relations, [](const auto& change) { return change.stream != nullptr; });
  const std::unique_ptr<TableFiles> files = streams ? rocks_.begin_ingestion() : nullptr;
  Update update = prepare_commit(Keys(rocks_), catalogue_, commit, files.get(), guard);
  if (apply(std::move(update), streams ? nullptr : &commit, guard, files.get()) || streams) tidy(guard, false);
}

void Shared::compact(const Guard& guard) {
  const std::unique_ptr<TableFiles> files = rocks_.begin_ingestion();
  const auto spill = [&](const Writes& pages) { files->add(pages, guard); };
  const std::size_t piece_bytes =
      std::min<std::uint64_t>(8 * folder_.options().most_logged_bytes, guard.memory_limit() / 8 / worker_count());
  apply(prepare_compaction(Keys(rocks_), catalogue_, piece_bytes, spill, guard), nullptr, guard, files.get());
  tidy(guard, true);
}

void Shared::recover() {
  if (folder_.read_only()) return;
  rocks_.reopen();
  Catalogue catalogue = read_catalogue();
  live_.add(catalogue.trees(), catalogue.head.last_tree);
  const std::lock_guard lock(mutex_);
  catalogue_ = std::move(catalogue);
  keep_step(nullptr);
  renew_version();
}

bool Shared::apply(Update update, const Commit* commit, const Guard& guard, TableFiles* begun) {
  const std::uint64_t commits = ++update.head.commits;
  Writes writes = update.encode_catalogue();
  writes.append(std::exchange(update.pages, {}));
  guard.check();
  rocks_.write(
      writes, guard, [&] { return read_catalogue().head.commits == commits; }, begun);
  folder_.set_committed(commits);
  try {
    publish(update, commit);
    return release_trees() || rocks_.would_ingest(writes);
  } catch (const std::bad_alloc&) {
    rocks_.abandon("out of memory after a commit, which is kept");
  }
}

void Shared::publish(Update& update, const Commit* commit) {
  Retired dropped{update.head.commits};
  std::vector<TreeId> kept = update.head.trees();
  const auto retire = [&](const std::vector<TreeId>& before, const std::vector<TreeId>& after) {
    std::ranges::copy_if(before, std::back_inserter(dropped.trees),
                         [&](TreeId tree) { return std::ranges::count(after, tree) == 0; });
  };
  retire(catalogue_.head.trees(), kept);
  for (const KeptRelation& relation : update.relations) {
    kept.insert(kept.end(), relation.trees.begin(), relation.trees.end());
    const auto known = catalogue_.relations.find(relation.record.key);
    if (known == catalogue_.relations.end() || known->second.trees == relation.trees) continue;
    retire(known->second.trees, relation.trees);
    dropped.large |= known->second.record.size >= kRowsWorthSweeping;
  }
  // Only now do the new trees count as dead unless they are listed.
  live_.add(kept, update.head.last_tree);
  if (!dropped.trees.empty()) retired_.push_back(std::move(dropped));

  auto step =
      commit != nullptr && !commit->replaces_all && has_had_readers_ ? step_of(catalogue_, update, *commit) : nullptr;
  const std::lock_guard lock(mutex_);
  catalogue_.apply(update);
  keep_step(std::move(step));
  renew_version();
}

void Shared::renew_version() {
  version_ = std::make_shared<const Version>(Version{catalogue_.head.commits, rocks_.snapshot()});
  versions_.push_back(version_);
  commits_.store(catalogue_.head.commits, std::memory_order_release);
}

// Without a step, the earlier ones lead nowhere.
void Shared::keep_step(std::shared_ptr<const Step> step) {
  const std::uint64_t room = step ? kMostRowsBehind - step->weight : 0;
  for (; steps_weight_ > room; steps_.pop_front()) steps_weight_ -= steps_.front()->weight;
  if (!step) return;
  steps_.push_back(std::move(step));
  steps_weight_ += steps_.back()->weight;
}

// Returns whether large trees have died.
bool Shared::release_trees() {
  std::erase_if(versions_, [](const auto& version) { return version.expired(); });
  std::uint64_t oldest = catalogue_.head.commits;
  for (const auto& weak : versions_) {
    if (const auto version = weak.lock()) oldest = std::min(oldest, version->commits);
  }
  bool large = false;
  for (; !retired_.empty() && retired_.front().commits <= oldest; retired_.pop_front()) {
    live_.drop(retired_.front().trees);
    large |= retired_.front().large;
  }
  return large;
}

// The commit stands whatever happens here. What is left undone is found again by the next sweep.
void Shared::tidy(const Guard& guard, bool thorough) {
  try {
    if (rocks_.sweep() || thorough) rocks_.rewrite(guard);
  } catch (const std::exception&) {
    rocks_.reopen();
  }
}

std::shared_ptr<const Version> Shared::latest(Catalogue& catalogue) {
  has_had_readers_ = true;
  const std::lock_guard lock(mutex_);
  catalogue = catalogue_;
  return version_;
}

std::shared_ptr<const Version> Shared::latest(std::uint64_t from, std::vector<std::shared_ptr<const Step>>& steps) {
  const std::lock_guard lock(mutex_);
  const std::uint64_t behind = version_->commits - from;
  if (behind > steps_.size()) return nullptr;
  steps.assign(steps_.end() - static_cast<std::ptrdiff_t>(behind), steps_.end());
  return version_;
}

}  // namespace associon::storage::disk
