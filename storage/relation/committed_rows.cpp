#include "storage/relation/committed_rows.hpp"

#include <algorithm>

#include "storage/relation/relation.hpp"

namespace associon::storage {

// No stored relation has the name om.
RelationKey CommittedRows::key_on_disk() const {
  RelationKey key = record_.key;
  key.name = ids_.to_disk(key.name).value_or(kOm);
  return key;
}

Table CommittedRows::in_memory(Table rows) const {
  std::optional<Table> translated = ids_.to_memory(rows);
  return std::move(translated ? *translated : rows);
}

std::unique_ptr<RecordStream> CommittedRows::cells() const {
  auto stored = disk_.scan(key_on_disk(), spill_->block_bytes(), guard_);
  if (!ids_.diverged()) return stored;
  return renumbered(
      std::move(stored), width(), [this](Id id) { return ids_.to_memory(id); }, ids_.keeps_order(), *spill_);
}

void CommittedRows::read(Row prefix, Table& into) const {
  // Like the other kinds, this reads whole blocks of a single column, so that a patch can be applied to them.
  std::vector<Id> prefixes(prefix.begin(), prefix.end());
  if (width() == 1) {
    prefixes.clear();
    for (Id bit = 0; bit < 32; ++bit) prefixes.push_back(prefix.front() / 32 * 32 + bit);
  }
  into.absorb(search(0, prefixes, prefix.size()));
}

// No stored row has a value that the disk lacks.
Table CommittedRows::search(std::uint32_t order, Row prefixes, std::size_t length) const {
  Table rows(width(), record_.orders[order].back());
  absl::InlinedVector<Id, 8> stored(length);
  const auto to_disk = [this](Id id) { return ids_.to_disk(id).value_or(kOm); };
  for (; !prefixes.empty(); prefixes = prefixes.subspan(length)) {
    std::ranges::transform(prefixes.first(length), stored.begin(), to_disk);
    if (std::ranges::count(stored, kOm) == 0) disk_.read(key_on_disk(), order, stored, rows, guard_);
  }
  return in_memory(std::move(rows));
}

CommittedRows::Whole CommittedRows::whole() const {
  const auto from_disk = [this] {
    Table rows(width());
    disk_.read(key_on_disk(), 0, {}, rows, guard_);
    return rows;
  };
  Whole whole{Table(width()), disk_.shared_rows(key_on_disk(), [&] {
                auto rows = std::make_shared<Relation>(width());
                rows->absorb(from_disk());
                return rows;
              })};
  if (!whole.shared) {
    whole.own = in_memory(from_disk());
  } else if (std::optional<Table> translated = ids_.to_memory(whole.shared->table())) {
    whole = {std::move(*translated)};
  }
  return whole;
}

}  // namespace associon::storage
