#include "storage/disk/disk_ids.hpp"

#include <algorithm>

#include "storage/disk/bytes.hpp"
#include "storage/disk/pool.hpp"

namespace associon::storage {
namespace {

using disk::EntryPlace;
using disk::place_of;

Id id_at(std::size_t pool, std::uint32_t index) { return kFirstName + pool * disk::kPoolCapacity + index; }

std::string entry_of_parts(Row parts) { return {reinterpret_cast<const char*>(parts.data()), parts.size_bytes()}; }

}  // namespace

void DiskIds::Indexes::pair(std::uint32_t in_memory, std::uint32_t stored) {
  if (to_disk.size() <= in_memory - common) to_disk.resize(in_memory - common + 1, kNone);
  if (to_memory.size() <= stored - common) to_memory.resize(stored - common + 1, kNone);
  to_disk[in_memory - common] = stored;
  to_memory[stored - common] = in_memory;
}

DiskIds::DiskIds(Dictionary& dictionary, const PoolSizes& on_disk) : dictionary_(dictionary) {
  for (std::size_t pool = 0; pool < kPools; ++pool) pools_[pool].common = on_disk[pool];
}

bool DiskIds::diverged() const {
  return std::ranges::any_of(pools_, [](const Indexes& indexes) { return !indexes.to_memory.empty(); });
}

bool DiskIds::keeps_order() const {
  return std::ranges::all_of(pools_, [](const Indexes& indexes) { return std::ranges::is_sorted(indexes.to_memory); });
}

std::uint64_t DiskIds::unsaved() const {
  const PoolSizes sizes = dictionary_.pool_sizes();
  std::uint64_t count = 0;
  for (std::size_t pool = 0; pool < kPools; ++pool) count += sizes[pool] - pools_[pool].on_disk();
  return count;
}

bool DiskIds::is_common(Id id) const {
  const std::optional<EntryPlace> place = place_of(id);
  return !place || place->index < pools_[place->pool].common;
}

std::optional<Id> DiskIds::to_disk(Id id) const {
  const std::optional<EntryPlace> place = place_of(id);
  if (!place || place->index < pools_[place->pool].common) return id;
  const Indexes& indexes = pools_[place->pool];
  const std::size_t at = place->index - indexes.common;
  if (at >= indexes.to_disk.size() || indexes.to_disk[at] == kNone) return std::nullopt;
  return id_at(place->pool, indexes.to_disk[at]);
}

Id DiskIds::to_memory(Id id) const {
  const std::optional<EntryPlace> place = place_of(id);
  if (!place || place->index < pools_[place->pool].common) return id;
  const Indexes& indexes = pools_[place->pool];
  if (place->index >= indexes.on_disk()) disk::damaged("an associon has a value that the dictionary lacks");
  return id_at(place->pool, indexes.to_memory[place->index - indexes.common]);
}

// A block lies within one pool, so it is common if its greatest member is.
template <class Visit>
void DiskIds::for_each_later_id(const Table& rows, Visit visit) const {
  const auto look_at = [&](Id id) {
    if (!is_common(id)) visit(id);
  };
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    const IdSet& image = rows.image(entry);
    if (image.empty()) continue;
    std::for_each_n(rows.key(entry), rows.key_width(), look_at);
    if (image.last() < kFirstName) continue;
    image.for_each_run([&](Run blocks) {
      for (const Block& block : blocks) {
        const Id greatest = base_of(block) * 32 + 31 - std::countl_zero(bits_of(block));
        if (greatest == kOm || !is_common(greatest)) for_each_id({&block, 1}, look_at);
      }
    });
  }
}

template <class Map>
std::optional<Table> DiskIds::translate(const Table& rows, Map map) const {
  if (!diverged()) return std::nullopt;
  bool differs = false;
  for_each_later_id(rows, [&](Id id) { differs = differs || map(id) != id; });
  if (!differs) return std::nullopt;
  Table result(rows.width(), rows.set_column());
  std::vector<Id> key(rows.key_width());
  std::vector<Block> blocks;
  std::vector<Block> image;
  for (Table::Entry entry = 0; entry < rows.entry_count(); ++entry) {
    if (rows.image(entry).empty()) continue;
    std::transform(rows.key(entry), rows.key(entry) + key.size(), key.begin(), map);
    blocks.clear();
    rows.image(entry).for_each_run([&](Run run) {
      for (const Block& block : run) {
        if (is_small(first_of(block))) {
          blocks.push_back(block);
        } else {
          for_each_id({&block, 1}, [&](Id id) { blocks.push_back(block_of(map(id))); });
        }
      }
    });
    if (!std::ranges::is_sorted(blocks)) std::ranges::sort(blocks);
    image.clear();
    for (const Block block : blocks) append_block(image, block);
    result.append(key.data(), image);  // different keys stay different
  }
  return result;
}

std::optional<Table> DiskIds::to_disk(const Table& rows) const {
  return translate(rows, [this](Id id) { return to_disk(id).value_or(kOm); });
}

std::optional<Table> DiskIds::to_memory(const Table& rows) const {
  return translate(rows, [this](Id id) { return to_memory(id); });
}

void DiskIds::realign() {
  const PoolSizes sizes = dictionary_.pool_sizes();
  for (std::size_t pool = 0; pool < kPools; ++pool) pools_[pool] = {sizes[pool]};
}

void DiskIds::import(const DictionarySource& disk) {
  const PoolSizes sizes = disk.pool_sizes();
  PoolSizes first{};
  for (std::size_t pool = 0; pool < kPools; ++pool) {
    first[pool] = pools_[pool].on_disk();
    pools_[pool].to_memory.resize(sizes[pool] - pools_[pool].common, kNone);
  }
  for (std::size_t pool = 0; pool < kPools; ++pool) {
    for (std::uint32_t index = first[pool]; index < sizes[pool]; ++index) import(disk, id_at(pool, index));
  }
}

// The parts of a value come before it, and may be in any pool.
void DiskIds::import(const DictionarySource& disk, Id id) {
  const auto is_known = [this](Id stored) {
    const std::optional<EntryPlace> place = place_of(stored);
    if (!place || place->index < pools_[place->pool].common) return true;
    const Indexes& indexes = pools_[place->pool];
    return place->index >= indexes.on_disk() || indexes.to_memory[place->index - indexes.common] != kNone;
  };
  for (std::vector<Id> pending{id}; !pending.empty();) {
    const std::optional<EntryPlace> place = place_of(pending.back());
    if (!place || is_known(pending.back())) {
      pending.pop_back();
      continue;
    }
    const auto pool = static_cast<Pool>(place->pool);
    std::string entry = disk.read_entry(pool, place->index);
    if (disk::has_parts(place->pool)) {
      std::vector<Id> parts = disk::parts_of(entry);
      const std::size_t waiting = pending.size();
      std::ranges::remove_copy_if(parts, std::back_inserter(pending), is_known);
      if (pending.size() > waiting) continue;
      for (Id& part : parts) part = to_memory(part);
      entry = entry_of_parts(parts);
    }
    pools_[place->pool].pair(dictionary_.add_entry(pool, entry), place->index);
  }
}

DiskIds::Addition::~Addition() {
  for (std::size_t pool = 0; before_ && pool < kPools; ++pool) {
    const Extent before = (*before_)[pool];
    Indexes& indexes = ids_.pools_[pool];
    for (; !indexes.to_memory.empty() && indexes.on_disk() > before.size; indexes.to_memory.pop_back())
      indexes.to_disk[indexes.to_memory.back() - indexes.common] = kNone;
    if (indexes.to_memory.empty()) indexes.to_disk.clear();
    indexes.common = before.common;
  }
}

void DiskIds::Addition::mark(Id id) {
  const std::optional<EntryPlace> place = place_of(id);
  if (!place) return;
  std::vector<bool>& used = used_[place->pool];
  const std::uint32_t common = ids_.pools_[place->pool].common;
  if (place->index < common) return;
  if (used.empty()) used.resize(ids_.dictionary_.pool_sizes()[place->pool] - common);
  if (used.at(place->index - common) || ids_.to_disk(id)) return;
  used[place->index - common] = true;
  ++used_count_;
  if (disk::has_parts(place->pool)) unopened_.push_back(id);
}

void DiskIds::Addition::use(Id id) {
  for (mark(id); !unopened_.empty();) {
    const Id whole = unopened_.back();
    unopened_.pop_back();
    for (const Id part : ids_.dictionary_.parts(whole)) mark(part);
  }
}

void DiskIds::Addition::use(const Table& rows) {
  if (used_count_ < ids_.unsaved()) ids_.for_each_later_id(rows, [this](Id id) { use(id); });
}

void DiskIds::Addition::use_cells(Row cells, std::uint32_t width) {
  for (; !cells.empty(); cells = cells.subspan(width + 1)) {
    for (const Id id : cells.first(width - 1)) {
      if (!is_small(id)) use(id);
    }
    const Block block = make_block(cells[width - 1], cells[width]);
    if (!is_small(first_of(block))) for_each_id({&block, 1}, [this](Id id) { use(id); });
  }
}

void DiskIds::Addition::use_all() {
  const PoolSizes sizes = ids_.dictionary_.pool_sizes();
  for (std::size_t pool = 0; pool < kPools; ++pool) {
    const Indexes& indexes = ids_.pools_[pool];
    used_[pool].assign(sizes[pool] - indexes.common, true);
    for (const std::uint32_t saved : indexes.to_memory) used_[pool][saved - indexes.common] = false;
  }
  used_count_ = ids_.unsaved();
}

void DiskIds::Addition::number(std::size_t pool) {
  Indexes& indexes = ids_.pools_[pool];
  const std::vector<bool>& used = used_[pool];
  const std::uint32_t first = indexes.common;
  std::uint32_t at = 0;
  if (indexes.to_memory.empty()) {
    while (at < used.size() && used[at]) ++at;
    indexes.common += at;
  }
  for (; at < used.size(); ++at) {
    if (used[at]) indexes.pair(first + at, indexes.on_disk());
  }
}

void DiskIds::Addition::number() {
  std::array<Extent, kPools> before;
  for (std::size_t pool = 0; pool < kPools; ++pool)
    before[pool] = {ids_.pools_[pool].common, ids_.pools_[pool].on_disk()};
  before_ = before;
  for (std::size_t pool = 0; pool < kPools; ++pool) number(pool);
  if (!ids_.diverged()) return;
  for (std::size_t pool = 0; pool < kPools; ++pool) {
    if (!disk::has_parts(pool)) continue;
    for (std::uint32_t index = before[pool].size; index < ids_.pools_[pool].on_disk(); ++index) {
      const Row in_memory = ids_.dictionary_.parts(ids_.to_memory(id_at(pool, index)));
      std::vector<Id> parts(in_memory.begin(), in_memory.end());
      for (Id& part : parts) part = ids_.to_disk(part).value_or(kOm);
      translated_[pool].push_back(entry_of_parts(parts));
    }
  }
}

PoolSizes DiskIds::Addition::pool_sizes() const {
  PoolSizes sizes{};
  std::ranges::transform(ids_.pools_, sizes.begin(), &Indexes::on_disk);
  return sizes;
}

std::string_view DiskIds::Addition::entry(Pool pool, std::uint32_t index) const {
  const auto number = static_cast<std::size_t>(pool);
  const std::vector<std::string>& translated = translated_[number];
  if (!translated.empty()) return translated[translated.size() - (ids_.pools_[number].on_disk() - index)];
  return ids_.dictionary_.entry(pool, ids_.to_memory(id_at(number, index)) % disk::kPoolCapacity);
}

}  // namespace associon::storage
