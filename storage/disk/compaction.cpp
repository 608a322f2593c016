#include <algorithm>

#include "storage/disk/fixed_ids.hpp"
#include "storage/disk/page.hpp"
#include "storage/disk/pool.hpp"
#include "storage/disk/tree.hpp"
#include "storage/disk/update.hpp"
#include "storage/support/workers.hpp"

namespace associon::storage::disk {
namespace {

// Numbers the values in use anew. It keeps their order, so a tree that is renumbered stays sorted.
class Renumbering {
 public:
  Renumbering(const Keys& keys, const Head& head, const Guard& guard) {
    for (std::size_t pool = 0; pool < kPools; ++pool) {
      scan_pool(keys, head.pools[pool], [&](std::uint32_t, std::string_view entry) {
        guard.check();
        entries_[pool].emplace_back(entry);
      });
      indexes_[pool].assign(entries_[pool].size(), kUnused);
    }
  }

  // Keeps a value and all that is nested in it.
  void keep(Id id) {
    for (mark(id); !pending_.empty();) {
      const EntryPlace place = pending_.back();
      pending_.pop_back();
      for (const Id part : parts_of(entries_[place.pool][place.index])) mark(part);
    }
  }

  void keep_all() {
    for (std::vector<std::uint32_t>& indexes : indexes_) std::ranges::fill(indexes, 0);
  }

  // Ends the keeping, and writes the new dictionary.
  void write_pools(const Keys& keys, Update& update, const Guard& guard) {
    for (std::size_t pool = 0; pool < kPools; ++pool) drop_unused(pool);
    for (std::size_t pool = 0; pool < kPools; ++pool) {
      std::vector<std::string> entries = std::move(entries_[pool]);
      if (has_parts(pool)) std::ranges::for_each(entries, [&](std::string& entry) { renumber_parts(entry); });
      const auto entry = [&](std::uint32_t index) { return std::string_view(entries[index]); };
      update.head.pools[pool] = {};
      update.pages.append(
          extend_pool(keys, update.head, pool, static_cast<std::uint32_t>(entries.size()), entry, guard));
    }
  }

  Id renumbered(Id id) const {
    const std::optional<EntryPlace> place = place_of(id);
    return place ? id - place->index + index_at(*place) : id;
  }

 private:
  static constexpr std::uint32_t kUnused = ~std::uint32_t{0};

  std::uint32_t index_at(const EntryPlace& place) const {
    if (place.index >= indexes_[place.pool].size()) damaged("an associon has a value that the dictionary lacks");
    return indexes_[place.pool][place.index];
  }

  void mark(Id id) {
    const std::optional<EntryPlace> place = place_of(id);
    if (!place || index_at(*place) != kUnused) return;
    indexes_[place->pool][place->index] = 0;
    if (has_parts(place->pool)) pending_.push_back(*place);
  }

  void drop_unused(std::size_t pool) {
    std::uint32_t kept = 0;
    for (std::size_t old = 0; old < indexes_[pool].size(); ++old) {
      if (indexes_[pool][old] == kUnused) continue;
      entries_[pool][kept].swap(entries_[pool][old]);
      indexes_[pool][old] = kept++;
    }
    entries_[pool].resize(kept);
  }

  void renumber_parts(std::string& entry) const {
    char* out = entry.data();
    for (const Id part : parts_of(entry)) {
      const Id id = renumbered(part);
      std::memcpy(out, &id, sizeof id);
      out += sizeof id;
    }
  }

  std::array<std::vector<std::string>, kPools> entries_;
  std::array<std::vector<std::uint32_t>, kPools> indexes_;  // new by old
  std::vector<EntryPlace> pending_;
};

bool stands_for_itself(Block block) { return is_small(first_of(block)); }

void keep_values(const Keys& keys, const KeptRelation& relation, Renumbering& values, const Guard& guard) {
  const std::uint32_t key_width = relation.record.key.width() - 1;
  values.keep(relation.record.key.name);
  scan_tree(keys, relation.trees.front(), key_width, {}, guard, [&](const Id* key, Run blocks) {
    for (const Id id : Row(key, key_width)) values.keep(id);
    for (const Block& block : blocks) {
      if (!stands_for_itself(block)) for_each_id({&block, 1}, [&](Id id) { values.keep(id); });
    }
  });
}

struct TreeCopy {
  TreeId from = 0;
  TreeId* to = nullptr;
  std::uint32_t key_width = 0;
  std::uint64_t rows = 0;
  Writes pages;
};

// `after_pages` may take the pages that have been written so far.
void copy_tree(const Keys& keys, TreeCopy& copy, const Renumbering& values, absl::FunctionRef<void()> after_pages,
               const Guard& guard) {
  constexpr std::size_t kLongImage = 4096;
  PageWriter writer(*copy.to, copy.key_width, page_bytes(copy.key_width), copy.pages);
  std::vector<Id> key(copy.key_width);
  std::vector<Id> image_key;
  std::vector<Block> image;  // gathered, since blocks of two groups may become one
  std::uint64_t rows = 0;
  scan_tree(keys, copy.from, copy.key_width, {}, guard, [&](const Id* old_key, Run blocks) {
    std::transform(old_key, old_key + copy.key_width, key.begin(), [&](Id id) { return values.renumbered(id); });
    if (key != image_key) {
      writer.add(image_key.data(), image);
      image.clear();
      image_key = key;
    } else if (image.size() > kLongImage) {
      writer.add(image_key.data(), Run(image).first(image.size() - 1));
      image.erase(image.begin(), image.end() - 1);
    }
    after_pages();
    for (const Block& block : blocks) {
      rows += std::popcount(bits_of(block));
      if (stands_for_itself(block)) {
        image.push_back(block);
      } else {
        for_each_id({&block, 1}, [&](Id id) { append_block(image, block_of(values.renumbered(id))); });
      }
    }
  });
  require_rows(rows, copy.rows);
  writer.add(image_key.data(), image);
  writer.close(last_bound(copy.key_width));
}

}  // namespace

Update prepare_compaction(const Keys& keys, const Catalogue& catalogue, std::size_t piece_bytes,
                          absl::FunctionRef<void(const Writes&)> spill, const Guard& guard) {
  Update update{.head = catalogue.head};
  Renumbering values(keys, catalogue.head, guard);
  if (catalogue.notes.contains(kFixedIdsNote)) values.keep_all();
  for (const auto& [key, relation] : catalogue.relations) {
    keep_values(keys, relation, values, guard);
    update.relations.push_back({{key}});
  }
  values.write_pools(keys, update, guard);
  std::vector<TreeCopy> copies;
  update.relations.reserve(2 * catalogue.relations.size());
  for (const auto& [key, relation] : catalogue.relations) {
    KeptRelation& renewed = update.relations.emplace_back(KeptRelation{relation.record});
    renewed.record.key.name = values.renumbered(key.name);
    renewed.trees = relation.trees;
    for (TreeId& tree : renewed.trees) copies.push_back({tree, &tree, key.width() - 1, relation.record.size});
  }
  constexpr std::size_t kRoomForARow = 128;
  const auto stays = [&](const TreeCopy& copy) { return copy.rows * kRoomForARow < piece_bytes; };
  std::stable_partition(copies.begin(), copies.end(), stays);
  for (TreeCopy& copy : copies) *copy.to = update.head.new_tree();
  parallel_for(copies.size(), 1, [&](unsigned, std::size_t i, std::size_t) {
    TreeCopy& copy = copies[i];
    const auto spill_from = [&](std::size_t bytes) {
      if (copy.pages.bytes() >= bytes && !stays(copy)) spill(std::exchange(copy.pages, {}));
    };
    copy_tree(
        keys, copy, values, [&] { spill_from(piece_bytes); }, guard);
    spill_from(1);
  });
  for (TreeCopy& copy : copies) update.pages.append(std::move(copy.pages));
  return update;
}

}  // namespace associon::storage::disk
