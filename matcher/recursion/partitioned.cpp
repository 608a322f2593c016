#include "matcher/recursion/partitioned.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <limits>
#include <mutex>

#include "matcher/recursion/seminaive.hpp"
#include "matcher/recursion/shares.hpp"
#include "matcher/tuning.hpp"
#include "storage/support/workers.hpp"

namespace associon::matcher {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::size_t kChoicesTried = 4096;

// Whether rows like these would keep all workers busy.
bool divides_evenly(const Table& rows, std::uint32_t column) {
  std::vector<std::uint64_t> blocks(storage::worker_count());
  std::uint64_t total = 0;
  for_each_share(rows, column, blocks.size(), blocks.size(), [&](std::size_t shard, const Id*, Run run) {
    blocks[shard] += run.size();
    total += run.size();
  });
  return 2 * std::ranges::max(blocks) * blocks.size() <= 3 * total;
}

// How many derivations carry their shard's value through. Nothing if one joins rows of different shards.
std::optional<std::size_t> count_carriers(std::span<const Derivation> recursion, const ShardColumns& columns) {
  std::size_t carriers = 0;
  for (const Derivation& derivation : recursion) {
    std::optional<Operand> shared;
    for (const Slot& slot : derivation.clause.slots) {
      const auto found = columns.find(slot.relation);
      if (found == columns.end()) continue;
      const Operand value = slot.columns[found->second];
      if (shared && (*shared != value || !value.is_unknown())) return std::nullopt;
      shared = value;
    }
    carriers += shared == derivation.row[columns.at(derivation.target)] ? 1 : 0;
  }
  return carriers;
}

}  // namespace

std::optional<ShardColumns> find_shard_columns(std::span<const Derivation> recursion) {
  ShardColumns columns;
  std::vector<Relation*> targets;
  std::size_t choices = 1;
  for (const Derivation& derivation : recursion) {
    if (!columns.try_emplace(derivation.target).second) continue;
    targets.push_back(derivation.target);
    choices *= derivation.target->width();
    if (choices > kChoicesTried) return std::nullopt;
  }
  absl::flat_hash_map<std::pair<Relation*, std::uint32_t>, bool> even;
  const auto is_even = [&](const ShardColumns::value_type& choice) {
    const auto [found, fresh] = even.try_emplace(choice);
    if (fresh) found->second = divides_evenly(choice.first->table(), choice.second);
    return found->second;
  };
  std::optional<ShardColumns> best;
  std::optional<std::size_t> most;
  for (std::size_t choice = 0; choice < choices; ++choice) {
    std::size_t digits = choice;
    for (Relation* target : targets)
      columns[target] = std::exchange(digits, digits / target->width()) % target->width();
    if (const auto carriers = count_carriers(recursion, columns);
        carriers > most && std::ranges::all_of(columns, is_even)) {
      most = carriers;
      best = columns;
    }
  }
  return best;
}

struct Shards::Shard {
  struct Message {
    Relation* target;
    Table rows;
    std::uint64_t depth;
  };

  absl::flat_hash_map<Relation*, std::unique_ptr<Relation>> parts;  // by target
  std::vector<Derivation> derivations;
  std::optional<SemiNaive> rounds;
  std::uint64_t depth = 0;  // the least of any row in its last round

  alignas(128) std::mutex running;
  std::mutex posting;
  std::vector<Message> mail;
};

// A stretch of work between two reports.
struct Shards::TimeSlice {
  bool is_over() const { return ended || Clock::now() - start > tuning.shards_time_slice; }

  Clock::time_point start = Clock::now();
  std::atomic<bool> ended = false;
  alignas(128) std::atomic<bool> progressed = false;
};

Shards::Shards(Context& context, std::span<const Derivation> recursion, ShardColumns columns)
    : context_(context), recursion_(recursion), columns_(std::move(columns)) {
  // Several for each worker even out the load, and each stays in the cache while it runs. But each has to be planned.
  const std::size_t each = std::clamp(32 / storage::worker_count(), 1U, 4U);
  while (shards_.size() < each * storage::worker_count()) shards_.push_back(std::make_unique<Shard>());
  absl::flat_hash_map<const Relation*, Relation*> targets;  // by part
  for (const auto& [target, column] : columns_) {
    std::vector<Table> shares = shares_of(target->table(), column, shards_.size());
    for (std::size_t i = 0; i < shards_.size(); ++i) {
      Relation& part = *(shards_[i]->parts[target] = std::make_unique<Relation>(target->width()));
      part.replace(std::move(shares[i]));
      targets[&part] = target;
    }
  }
  for (std::size_t i = 0; i < shards_.size(); ++i) {
    Shard& shard = *shards_[i];
    for (const Derivation& original : recursion) {
      Derivation& derivation = shard.derivations.emplace_back(original);
      derivation.target = shard.parts.at(original.target).get();
      derivation.tally = std::make_shared<Tally>(Tally{.listed = true});  // which keeps it out of the context's list
      for (Slot& slot : derivation.clause.slots) {
        if (const auto part = shard.parts.find(slot.relation); part != shard.parts.end())
          slot.relation = part->second.get();
      }
    }
    const auto keep_own = [this, targets, i](Relation& part, Table& rows) {
      send(*targets.at(&part), rows, i, shards_[i]->depth);
    };
    shard.rounds.emplace(context, shard.derivations, SemiNaive::Options{.send_away = keep_own});
  }
}

Shards::~Shards() = default;

void Shards::add(Relation& target, Table rows) { send(target, rows, shards_.size(), 1); }

// Leaves in `rows` those of the shard `from`.
void Shards::send(Relation& target, Table& rows, std::size_t from, std::uint64_t depth) {
  std::vector<Table> shares = shares_of(rows, columns_.at(&target), shards_.size(), from);
  for (std::size_t to = 0; to < shards_.size(); ++to) {
    if (shares[to].empty()) continue;
    rows.subtract(shares[to]);
    const std::scoped_lock lock(shards_[to]->posting);
    shards_[to]->mail.push_back({&target, std::move(shares[to]), depth});
  }
}

// Reads the mail and runs one round. False if there was nothing to do.
bool Shards::advance(Shard& shard) {
  std::vector<Shard::Message> mail;
  {
    const std::scoped_lock lock(shard.posting);
    mail.swap(shard.mail);
  }
  std::uint64_t depth = shard.rounds->has_pending() ? shard.depth + 1 : std::numeric_limits<std::uint64_t>::max();
  for (Shard::Message& message : mail) {
    shard.rounds->offer(*shard.parts.at(message.target), std::move(message.rows));
    depth = std::min(depth, message.depth);
  }
  context_.guard().check();
  if (!shard.rounds->has_pending()) return false;
  shard.depth = depth;
  shard.rounds->store();
  shard.rounds->route();
  return true;
}

// Runs a shard until it is dry or the slice is over, unless another worker has it. False if nothing was done.
bool Shards::work_on(Shard& shard, TimeSlice& slice) {
  const std::unique_lock lock(shard.running, std::try_to_lock);
  if (!lock || !advance(shard)) return false;
  slice.progressed = true;
  while (!slice.is_over() && advance(shard)) {
  }
  return true;
}

// A worker turns to the shards of the others only when its own are dry. Once all are, it ends the slice for everyone,
// since nothing would wake it when mail comes.
void Shards::serve(std::size_t worker, TimeSlice& slice) {
  const std::size_t own = shards_.size() / storage::worker_count();
  for (bool worked = true; std::exchange(worked, false);) {
    for (std::size_t i = 0; i < shards_.size() && (i < own || !worked); ++i) {
      worked |= work_on(*shards_[(worker * own + i) % shards_.size()], slice);
      if (worked && slice.is_over()) return;
    }
  }
  slice.ended = true;
}

Shards::Progress Shards::progress() const {
  Progress all;
  for (const auto& shard : shards_) {
    all.rows += shard->rounds->stored();
    all.rounds += shard->rounds->rounds();
    all.depth = std::max(all.depth, shard->depth);
  }
  return all;
}

void Shards::run(absl::FunctionRef<bool(const Progress&)> report) {
  for (bool together = true, progressed = true; progressed;) {
    TimeSlice slice{.ended = !together};
    context_.complete([&] {
      storage::side_by_side_if(together, storage::worker_count(), [&](std::size_t worker) { serve(worker, slice); });
    });
    progressed = slice.progressed;
    together = Clock::now() - slice.start > 2 * tuning.time_alone;
    if (!report(progress())) return;
  }
}

void Shards::finish(absl::FunctionRef<void(Relation&, Table)> hand_back) {
  for (const auto& shard : shards_) {
    shard->rounds->take_pending([&](Relation& part, Table rows) {
      const auto own =
          std::ranges::find_if(shard->parts, [&](const auto& entry) { return entry.second.get() == &part; });
      shard->mail.push_back({own->first, std::move(rows), 0});
    });
  }
  storage::side_by_side(shards_.size(), [&](std::size_t i) { shards_[i]->rounds.reset(); });
  for (const auto& [target, column] : columns_) collect(*target);
  credit();
  for (const auto& shard : shards_) {
    for (Shard::Message& message : shard->mail) hand_back(*message.target, std::move(message.rows));
  }
}

void Shards::credit() {
  for (std::size_t i = 0; i < recursion_.size(); ++i) {
    if (!recursion_[i].tally) continue;
    StatementStats& stats = context_.stats(recursion_[i].tally);
    stats.rounds += shards_.front()->derivations[i].tally->stats.rounds;
    for (const auto& shard : shards_) {
      const StatementStats& share = shard->derivations[i].tally->stats;
      stats.routings += share.routings;
      stats.created += share.created;
      stats.seconds += share.seconds;
    }
  }
}

// The target gets each table that the first shard has, since later plans may well want it too.
void Shards::collect(Relation& target) {
  std::vector<Table> versions = shards_.front()->parts.at(&target)->take();
  for (const auto& shard : std::span(shards_).subspan(1)) {
    Relation& part = *shard->parts.at(&target);
    for (const Table& all : versions) part.table(all.set_column());
    std::vector<Table> tables = part.take();
    storage::side_by_side(versions.size(), [&](std::size_t i) {
      Table& all = versions[i];
      Table& more = *std::ranges::find(tables, all.set_column(), &Table::set_column);
      columns_.at(&target) != all.set_column() ? all.append(std::move(more)) : void(all.absorb(std::move(more)));
    });
  }
  storage::side_by_side(versions.size(), [&](std::size_t i) { versions[i].subtract(target.table()); });
  target.insert_absent(versions);
}

}  // namespace associon::matcher
