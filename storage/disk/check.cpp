#include "storage/disk/check.hpp"

#include <absl/hash/hash.h>
#include <fmt/core.h>

#include <algorithm>
#include <variant>

#include "storage/disk/page.hpp"
#include "storage/disk/pool.hpp"
#include "storage/disk/tree.hpp"
#include "storage/support/error.hpp"

namespace associon::storage::disk {
namespace {

constexpr std::size_t kNumberBytes = 9;

// The same for the same rows, whatever the order of the rows and of their columns.
struct Digest {
  std::uint64_t rows = 0;
  std::uint64_t sum = 0;

  static std::uint64_t of(std::uint32_t column, Id id) { return absl::Hash<std::uint64_t>()(make_block(column, id)); }
  void add_row(std::uint64_t sum_of_columns) {
    ++rows;
    sum += absl::Hash<std::uint64_t>()(sum_of_columns);
  }
  bool operator==(const Digest&) const = default;
};

class Checker {
 public:
  Checker(const Keys& keys, const Head& head, const Guard& guard) : keys_(keys), head_(head), guard_(guard) {}

  void check_pool(std::size_t pool) const {
    const KeptPool& kept = head_.pools[pool];
    if (kept.size == 0) return;
    Digest expected;
    scan_pool(keys_, kept, [&](std::uint32_t index, std::string_view entry) {
      guard_.check();
      check_entry(pool, entry);
      expected.add_row(Digest::of(0, entry_hash(entry)) + Digest::of(1, index));
    });
    if (digest_tree(kept.hashes, {0, 1}, false) != expected) damaged("its hashes do not agree with its values");
    check_distinct(kept);
  }

  void check_relation(const KeptRelation& relation) const {
    const RelationRecord& record = relation.record;
    check_value(record.key.name);
    const Digest first = digest_tree(relation.trees.front(), record.orders.front(), true);
    if (first.rows != record.size)
      damaged(fmt::format("it has {} associons and should have {}", first.rows, record.size));
    for (std::size_t i = 1; i < relation.trees.size(); ++i) {
      if (digest_tree(relation.trees[i], record.orders[i], false) != first) damaged("an index does not agree with it");
    }
  }

  std::string title(const RelationKey& key) const {
    std::string name = fmt::format("number {}", key.name);
    try {
      if (kind_of(key.name) == Kind::Name) name = read_from_pool(keys_, head_.pools.front(), key.name - kFirstName);
    } catch (const Error&) {  // the check of the dictionary reports it
    }
    return fmt::format("{}relation {} with {} components", key.part == Part::Derived ? "derived " : "", name,
                       key.arity);
  }

 private:
  void check_value(Id id) const {
    const std::optional<EntryPlace> place = place_of(id);
    if (place && place->index >= head_.pools[place->pool].size) damaged("it has a value that the dictionary lacks");
  }

  void check_entry(std::size_t pool, std::string_view entry) const {
    if (has_parts(pool)) {
      for (const Id part : parts_of(entry)) check_value(part);
    } else if (pool == static_cast<std::size_t>(Pool::Numbers) &&
               (entry.size() != kNumberBytes || static_cast<unsigned char>(entry[0]) >= std::variant_size_v<Number>)) {
      damaged("a number is malformed");
    }
  }

  // Equal entries have equal hashes, so they are neighbours in the tree of hashes.
  void check_distinct(const KeptPool& pool) const {
    std::optional<Id> last_hash;
    scan_tree(keys_, pool.hashes, 1, {}, guard_, [&](const Id* hash, Run indexes) {
      for_each_id(indexes, [&](Id index) {
        if (std::exchange(last_hash, *hash) != *hash) return;
        if (find_in_pool(keys_, pool, read_from_pool(keys_, pool, index)) != index) damaged("it has a value twice");
      });
    });
  }

  void digest_group(const Order& order, Row key, Run blocks, bool of_values, Digest& digest) const {
    std::uint64_t key_sum = 0;
    for (std::size_t i = 0; i < key.size(); ++i) {
      if (of_values) check_value(key[i]);
      key_sum += Digest::of(order[i], key[i]);
    }
    for_each_id(blocks, [&](Id member) {
      if (of_values && !is_small(member)) check_value(member);
      digest.add_row(key_sum + Digest::of(order.back(), member));
    });
  }

  // Also checks that every cell is where a seek would look for it.
  Digest digest_tree(TreeId tree, const Order& order, bool of_values) const {
    const auto key_width = static_cast<std::uint32_t>(order.size() - 1);
    Digest digest;
    std::vector<Id> last;
    std::vector<Id> cell;
    keys_.scan_tree(tree_prefix(tree), Keys::Reading::All, [&](auto key, auto page) {
      guard_.check();
      for (PageReader reader(page, key_width); reader.next();) {
        const Run blocks = reader.blocks();
        cell.assign(reader.key(), reader.key() + key_width);
        digest_group(order, cell, blocks, of_values, digest);
        cell.push_back(base_of(blocks.front()));
        if (cell <= last) damaged("its rows are out of order");
        cell.back() = base_of(blocks.back());
        last.swap(cell);
      }
      if (std::exchange(last, bound_of(key, key_width)) > bound_of(key, key_width))
        damaged("a row is in the wrong page");
      return true;
    });
    if (last != last_bound(key_width)) damaged("its last page is missing");
    return digest;
  }

  const Keys& keys_;
  const Head& head_;
  const Guard& guard_;
};

void note_faults(std::vector<std::string>& faults, absl::FunctionRef<std::string()> title,
                 absl::FunctionRef<void()> check) {
  try {
    check();
  } catch (const Error& error) {
    if (error.fault != Fault::Database) throw;
    faults.push_back(title() + ": " + error.what());
  }
}

}  // namespace

std::vector<std::string> find_faults(const Keys& keys, const Catalogue& catalogue, const Guard& guard) {
  const Checker checker(keys, catalogue.head, guard);
  std::vector<std::string> faults;
  note_faults(
      faults, [] { return "checksums"; }, [&] { keys.verify_checksums(); });
  for (std::size_t pool = 0; pool < kPools; ++pool) {
    note_faults(
        faults, [&] { return fmt::format("dictionary of {}", kPoolNames[pool]); }, [&] { checker.check_pool(pool); });
  }
  for (const auto& kept : catalogue.relations) {
    note_faults(
        faults, [&] { return checker.title(kept.first); }, [&] { checker.check_relation(kept.second); });
  }
  return faults;
}

}  // namespace associon::storage::disk
