#include "storage/disk/pool.hpp"
#include "storage/disk/tree.hpp"
#include "storage/disk/update.hpp"
#include "storage/spill/record_file.hpp"
#include "storage/support/error.hpp"

namespace associon::storage::disk {
namespace {

// Fewer rows than this fill only a few pages, and are never a reason to rebuild.
constexpr std::uint64_t kFewRows = 4096;

std::uint64_t size_of(const Table* table) { return table == nullptr ? 0 : table->size(); }

void require_arity(const RelationRecord& record) {
  if (record.key.arity <= kMaxArity) return;
  throw Error(Fault::Limit, "an associon has more than " + std::to_string(kMaxArity) + " components after its name");
}

class Preparation {
 public:
  Preparation(const Keys& keys, Update& update, const Guard& guard) : keys_(keys), update_(update), guard_(guard) {}

  // `before` is null if the disk has none of the relation.
  KeptRelation write(const RelationCommit& change, const KeptRelation* before) {
    const RelationRecord& record = change.record;
    if (record.size == 0) return {record};
    require_arity(record);
    if (change.added == nullptr && change.removed == nullptr) return build(record, *change.whole);
    if (before == nullptr) return build(record, *change.added);
    const std::uint64_t changed = size_of(change.added) + size_of(change.removed);
    const std::uint64_t removed = before->removed + size_of(change.removed);
    // Pages are never joined, so they may be mostly empty once several times the present rows have gone.
    const bool hollow = removed > kFewRows + 4 * record.size;
    if (change.whole != nullptr && (hollow || changed > kFewRows + record.size / 4))
      return build(record, *change.whole);
    if (hollow) return build(record, rows_after(change, *before));
    for (std::size_t i = 0; i < before->trees.size(); ++i) edit(before->trees[i], before->record.orders[i], change);
    return {record, before->trees, removed};
  }

  KeptRelation stream(const RelationCommit& change, TableFiles& files) {
    require_arity(change.record);
    KeptRelation relation{change.record};
    for (const Order& order : change.record.orders) {
      relation.trees.push_back(update_.head.new_tree());
      files.stream([&](TableFiles::Sink sink) {
        build_tree(relation.trees.back(), *change.stream(order), change.record.key.width(), sink);
      });
    }
    return relation;
  }

 private:
  KeptRelation build(const RelationRecord& record, const Table& rows) {
    KeptRelation relation{record};
    for (const Order& order : record.orders) {
      relation.trees.push_back(update_.head.new_tree());
      update_.pages.append(build_tree(relation.trees.back(), SortedRows(rows, order, guard_), guard_));
    }
    return relation;
  }

  void edit(TreeId tree, const Order& order, const RelationCommit& change) {
    const auto sort = [&](const Table* rows) {
      return size_of(rows) == 0 ? nullptr : std::make_unique<SortedRows>(*rows, order, guard_);
    };
    update_.pages.append(edit_tree(keys_, tree, sort(change.added).get(), sort(change.removed).get(), guard_));
  }

  Table rows_after(const RelationCommit& change, const KeptRelation& before) const {
    Table rows(change.record.key.width());
    read_tree(keys_, before, 0, {}, rows, guard_);
    if (change.removed != nullptr) rows.subtract(*change.removed);
    if (change.added != nullptr) rows.unite(*change.added);
    return rows;
  }

  const Keys& keys_;
  Update& update_;
  const Guard& guard_;
};

}  // namespace

Update prepare_commit(const Keys& keys, const Catalogue& catalogue, const Commit& commit, TableFiles* files,
                      const Guard& guard) {
  Update update{.head = catalogue.head, .notes = commit.notes};
  if (commit.replaces_all) {
    update.head.pools = {};
    for (const auto& [key, relation] : catalogue.relations) update.relations.push_back({{key}});
  }
  for (std::size_t pool = 0; pool < kPools; ++pool) {
    const auto entry = [&](std::uint32_t index) { return commit.entry(static_cast<Pool>(pool), index); };
    if (commit.pool_sizes[pool] > update.head.pools[pool].size)
      require_room(static_cast<Pool>(pool), commit.pool_sizes[pool]);
    update.pages.append(extend_pool(keys, update.head, pool, commit.pool_sizes[pool], entry, guard));
  }
  Preparation preparation(keys, update, guard);
  for (const RelationCommit& change : commit.relations) {
    if (change.stream) continue;
    const auto before = catalogue.relations.find(change.record.key);
    update.relations.push_back(
        preparation.write(change, before == catalogue.relations.end() ? nullptr : &before->second));
  }
  // These trees get the highest numbers, so that no file of the other pages reaches across them.
  for (const RelationCommit& change : commit.relations) {
    if (change.stream) update.relations.push_back(preparation.stream(change, *files));
  }
  return update;
}

}  // namespace associon::storage::disk
