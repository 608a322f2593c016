#include "matcher/spill/partitions.hpp"

#include <algorithm>

#include "matcher/recursion/shares.hpp"

namespace associon::matcher {

void scan_cells(Relation& relation, storage::Spill& spill, storage::CellVisit visit) {
  if (relation.spill() == nullptr) return storage::for_each_cell(relation.table(), spill, visit);
  const storage::SharedRows rows =
      relation.partial() ? relation.snapshot() : storage::spill_rows(relation.table(), spill);
  rows->for_each(visit);
}

bool is_dense(const Relation& relation) {
  return relation.size() * storage::row_weight(relation.width()) > 8 * relation.weight();
}

std::unique_ptr<Relation> relation_of(storage::Collected rows, storage::Spill& spill) {
  if (rows.spilled) return std::make_unique<Relation>(std::move(rows.spilled), spill);
  auto relation = std::make_unique<Relation>(rows.table.width());
  relation->absorb(std::move(rows.table));
  return relation;
}

std::size_t Hashing::operator()(Id id) const {
  std::uint32_t code = by_blocks ? id / 32 : id;
  for (std::uint32_t i = 0; i < level; ++i) code = std::rotl(code * 0x85EB'CA6BU, 15);
  return share_of_code(code, count);
}

Partitions::Partitions(Relation& relation, const Bits& columns, Hashing hashing, storage::Spill& spill)
    : spill_(spill), width_(relation.width()) {
  while (files_.size() < hashing.count) files_.emplace_back(spill, width_ + 1);
  std::uint64_t count = 0;
  scan_cells(relation, spill, [&](Row cells) {
    count += cells.size() / (width_ + 1);
    columns.for_each([&](std::uint32_t column) {
      for (Row rest = cells; !rest.empty(); rest = rest.subspan(width_ + 1))
        add(rest.first(width_ + 1), column, hashing);
    });
  });
  cell_weight_ = std::max(relation.weight() / std::max<std::uint64_t>(count, 1), (width_ + 1) * sizeof(Id));
}

void Partitions::add(Row cell, std::uint32_t column, const Hashing& hashing) {
  if (column + 1 < width_) return files_[hashing(cell[column])].append(cell);
  const storage::Block block = storage::block_in(cell.data(), width_);
  if (hashing.by_blocks || std::has_single_bit(cell.back()))
    return files_[hashing(storage::first_of(block))].append(cell);
  cell_.assign(cell.begin(), cell.end());
  storage::for_each_id({&block, 1}, [&](Id id) {
    cell_.back() = storage::bits_of(storage::block_of(id));
    files_[hashing(id)].append(cell_);
  });
}

std::unique_ptr<Relation> Partitions::take(std::size_t number) {
  const bool fits = weight(number) <= spill_.piece() + spill_.piece() / 2;
  const auto stream = std::move(files_[number]).drain();
  if (fits) {
    storage::Records cells(0, width_ + 1);
    for (Row batch; !(batch = stream->next()).empty();) storage::append_to(cells, batch);
    return relation_of({storage::table_of_cells(cells, spill_.guard())}, spill_);
  }
  storage::RunSorter sorter(spill_, storage::cell_order(width_));
  for (Row batch; !(batch = stream->next()).empty();) sorter.add(batch);
  return std::make_unique<Relation>(storage::spill_rows(*sorter.stream(), width_, spill_), spill_);
}

}  // namespace associon::matcher
