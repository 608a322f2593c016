#include "storage/relation/relation.hpp"

#include <algorithm>
#include <array>

#include "storage/relation/backing.hpp"
#include "storage/support/spin.hpp"
#include "storage/support/workers.hpp"
#include "storage/table/sample.hpp"

namespace associon::storage {

Relation::Relation(std::uint32_t width) : key_{0, width} { indexes_.append(Table(width)); }

Relation::Relation(const RelationKey& key, Journal& journal, std::unique_ptr<Backing> backing) : Relation(key.width()) {
  key_ = key;
  journal_ = &journal;
  backing_ = std::move(backing);
  size_ = backing_ ? backing_->record().size : 0;
  partial_ = size_ > 0;
}

Relation::Relation(std::shared_ptr<const RowSet> rows, Spill& spill) : Relation(rows->width()) {
  backing_ = std::make_unique<Backing>(nullptr, &spill);
  start_from(std::move(rows));
}

Relation::~Relation() = default;

// Tables

Relation::Index* Relation::find_index(std::uint32_t set_column) const {
  return holder_->indexes_.find([&](const Index& index) { return index.table.set_column() == set_column; });
}

const Table* Relation::find_table(std::uint32_t set_column) const {
  const Index* index = find_index(set_column);
  return index != nullptr ? &index->table : nullptr;
}

const Table& Relation::table(std::uint32_t set_column) {
  if (Index* index = find_index(set_column)) {
    if (index->upkeep != 0) index->upkeep.store(0, std::memory_order_relaxed);
    return index->table;
  }
  const auto lock = lock_awake(holder_->growing_);
  const Table* made = find_table(set_column);
  return made != nullptr ? *made : holder_->indexes_.append(table().copy(set_column)).table;
}

Attachment& Relation::attachment(const std::string& name, absl::FunctionRef<std::unique_ptr<Attachment>()> make) {
  const auto is_named = [&](const Attached& attached) { return attached.name == name; };
  if (Attached* found = attached_.find(is_named)) {
    if (found->upkeep != 0) found->upkeep.store(0, std::memory_order_relaxed);
    return *found->attachment;
  }
  const auto lock = lock_awake(growing_);
  const Attached* made = attached_.find(is_named);
  return *(made != nullptr ? *made : attached_.append(name, make())).attachment;
}

bool Relation::has_attachment(const std::string& name) const {
  return attached_.find([&](const Attached& attached) { return attached.name == name; }) != nullptr;
}

void Relation::adopt_table(Table&& rows) {
  if (find_index(rows.set_column()) == nullptr) indexes_.append(std::move(rows));
}

void Relation::own_tables() {
  if (!shared_) return;
  indexes_.front().table = table().copy();
  holder_ = this;
  shared_.reset();
}

void Relation::keep_only_table(std::uint32_t set_column) {
  own_tables();
  table(set_column);
  indexes_.erase_if([&](const Index& index) { return index.table.set_column() != set_column; });
}

// A table with the set column of `rows`, which are transposed if there is none.
const Table& Relation::table_like(Table& rows) {
  if (const Table* same = find_table(rows.set_column())) return *same;
  if (!table().empty()) rows = rows.copy(table().set_column());
  return table();
}

// `rows` gets what the first table had.
void Relation::set_tables(Table&& rows) {
  keep_only_table(table().set_column());
  attached_.clear();
  indexes_.front().table = std::move(rows);
  sampled_size_.store(0, std::memory_order_relaxed);
}

// Reading

bool Relation::contains(Row row) {
  if (const std::uint32_t key = std::max(width() - 1, 1U); partial_) fetch(Bits::below(key), row.first(key));
  return table().contains(row);
}

void Relation::keep_present(Table& rows) {
  fetch_rows(rows);
  rows.intersect(table_like(rows));
}

void Relation::keep_absent(Table& rows) {
  fetch_rows(rows);
  rows.subtract(table_like(rows));
}

void Relation::for_each(const Bits& columns, Row values, absl::FunctionRef<void(Row)> visit) {
  fetch(columns, values);
  const Index* unbound =
      holder_->indexes_.find([&](const Index& index) { return !columns.has(index.table.set_column()); });
  const Table* rows = unbound != nullptr ? &unbound->table : &table();
  if (unbound == nullptr && columns.count() == 1 && width() > 1) rows = &table(columns.has(0) ? width() - 1 : 0);

  Bits positions;
  absl::InlinedVector<Id, 8> key;
  std::optional<Id> member;
  const Id* value = values.data();
  columns.for_each([&](std::uint32_t column) {
    if (column == rows->set_column()) {
      member = *value++;
    } else {
      positions.add(column > rows->set_column() ? column - 1 : column);
      key.push_back(*value++);
    }
  });
  absl::InlinedVector<Id, 8> row(width());
  const auto visit_image = [&](const Id* whole_key, const IdSet& image) {
    const auto visit_member = [&](Id id) {
      rows->join_row(whole_key, id, row.data());
      visit(row);
    };
    if (!member) return image.for_each(visit_member);
    if (image.contains(*member)) visit_member(*member);
  };
  const auto visit_entry = [&](Table::Entry entry) { visit_image(rows->key(entry), rows->image(entry)); };
  if (key.size() == rows->key_width()) {
    visit_image(key.data(), rows->find(key.data()));
  } else if (key.empty()) {
    for (Table::Entry entry = 0; entry < rows->entry_count(); ++entry) visit_entry(entry);
  } else {
    rows->grouping(positions).find(key.data()).for_each(visit_entry);
  }
}

// Changing

void Relation::before_change(std::uint64_t rows) {
  own_tables();
  if (journal_ != nullptr && journal_epoch_ != journal_->epoch()) journal_->journal(*this);
  attached_.erase_if([&](Attached& attached) { return (attached.upkeep += rows) > size_ + 1024; });
  if (!indexes_.has_several()) return;
  // Keeping a table that no plan asks for stops paying once that has cost as much as making it again.
  const auto idle = [&](const Index& index) { return index.upkeep > size_ / 2 + 1024; };
  if (std::ranges::all_of(indexes_, idle)) indexes_.front().upkeep = 0;
  indexes_.erase_if(idle);
  for (Index& index : indexes_) index.upkeep.store(index.upkeep + rows, std::memory_order_relaxed);
}

// All of an insertion but the filling of the tables.
void Relation::announce(const Table& rows) {
  before_change(rows.size());
  for (Observer* observer : observers_) observer->on_insert(rows);
  for (const Attached& attached : attached_) attached.attachment->on_insert(rows);
  if (size_ == 0 && (indexes_.has_several() || table().set_column() != rows.set_column())) {
    set_tables(Table(width(), rows.set_column()));
  }
}

void Relation::add(Table& rows, bool take) { add(std::array{Insertion{this, &rows, take}}); }

// The rows are absent.
void Relation::add(std::span<const Insertion> insertions) {
  constexpr std::uint64_t kFewRows = 256;

  constexpr std::uint64_t kManyRows = 1 << 20;  // to keep a second time

  struct Filling {
    Table* table;
    const Insertion* insertion;
    std::unique_ptr<Table> version;
  };
  absl::InlinedVector<Filling, 4> copying;
  absl::InlinedVector<Filling, 4> taking;
  std::uint64_t total = 0;
  for (const Insertion& insertion : insertions) {
    const auto& [relation, rows, take, versions] = insertion;
    if (rows->empty()) continue;
    relation->announce(*rows);
    for (Index& index : relation->indexes_) {
      (take && index.table.set_column() == rows->set_column() ? taking : copying).push_back({&index.table, &insertion});
    }
    relation->size_ += rows->size();
    total += rows->size();
  }
  // A table may take the rows only once the others have copied them.
  side_by_side_if(total >= kFewRows, copying.size(), [&](std::size_t i) {
    auto& [table, insertion, version] = copying[i];
    const Table& rows = *insertion->rows;
    if (insertion->versions != nullptr && rows.set_column() != table->set_column() && rows.size() >= kFewRows &&
        rows.size() <= kManyRows)
      version = std::make_unique<Table>(rows.copy(table->set_column()));
    table->unite(version ? *version : rows);
  });
  side_by_side_if(total >= kFewRows, taking.size(),
                  [&](std::size_t i) { taking[i].table->absorb(std::move(*taking[i].insertion->rows)); });
  for (const Filling& filling : copying) {
    if (filling.version) filling.insertion->versions->push_back(std::move(*filling.version));
  }
}

// The rows are present.
void Relation::remove(const Table& rows) {
  if (rows.empty()) return;
  before_change(rows.size());
  for (Observer* observer : observers_) observer->on_erase(rows);
  for (const Attached& attached : attached_) attached.attachment->on_erase(rows);
  for (Index& index : indexes_) index.table.subtract(rows);
  size_ -= rows.size();
  partial_ = partial_ && size_ > 0;
}

bool Relation::insert(Row row) {
  if (contains(row)) return false;
  Table rows(width(), table().set_column());
  rows.insert(row);
  add(rows, false);
  return true;
}

bool Relation::erase(Row row) {
  if (!contains(row)) return false;
  Table rows(width(), table().set_column());
  rows.insert(row);
  remove(rows);
  return true;
}

void Relation::insert(Table& rows) {
  keep_absent(rows);
  add(rows, false);
}

void Relation::absorb(Table&& rows) {
  keep_absent(rows);
  add(rows, true);
}

void Relation::insert_absent(Table& rows, bool take) { insert_absent(std::array{Insertion{this, &rows, take}}); }

void Relation::insert_absent(std::span<const Insertion> insertions) {
  for (const Insertion& insertion : insertions) {
    if (insertion.relation->partial_) insertion.relation->keep_absent(*insertion.rows);
  }
  add(insertions);
}

void Relation::insert_absent(std::span<Table> versions) {
  const std::uint64_t count = versions.front().size();
  if (count == 0) return;
  announce(versions.front());
  for (const Table& rows : versions) table(rows.set_column());
  indexes_.erase_if([&](const Index& index) {
    return std::ranges::count(versions, index.table.set_column(), &Table::set_column) == 0;
  });
  side_by_side(versions.size(),
               [&](std::size_t i) { find_index(versions[i].set_column())->table.absorb(std::move(versions[i])); });
  size_ += count;
}

void Relation::erase(Table& rows) {
  keep_present(rows);
  remove(rows);
}

void Relation::clear() {
  if (size_ == 0) return;
  if (partial_ && (backing_->is_spilled() || is_large()) && can_leave_memory())
    return replace(spill_rows(Table(width()), *spill()));
  whole();
  before_change(0);
  for (Observer* observer : observers_) observer->on_erase(table());
  for (Index& index : indexes_) index.table.clear();
  attached_.clear();
  sampled_size_.store(0, std::memory_order_relaxed);
  size_ = 0;
}

std::vector<Table> Relation::take() {
  std::vector<Table> tables;
  for (Index& index : indexes_) tables.push_back(std::move(index.table));
  set_tables(Table(width()));
  size_ = 0;
  return tables;
}

void Relation::replace(Table&& rows) {
  if (journal_ == nullptr && observers_.empty()) clear();
  if (is_large() && can_leave_memory()) return replace(spill_rows(rows, *spill()));
  if (size_ > 0) {
    whole();
    const Table& old = table_like(rows);
    Table gone(width(), old.set_column());
    for (Table::Entry entry = 0; entry < old.entry_count(); ++entry) {
      gone.add_difference(old.key(entry), old.image(entry), rows.find(old.key(entry)));
    }
    rows.subtract(old);
    remove(gone);
  }
  add(rows, true);
}

void Relation::refill(absl::FunctionRef<void()> fill) {
  if (size_ == 0) return fill();
  whole();
  own_tables();
  Relation aside(width());
  const auto exchange = [&] {
    indexes_.swap(aside.indexes_);
    attached_.swap(aside.attached_);
    observers_.swap(aside.observers_);
    sampled_size_ = 0;
    std::swap(size_, aside.size_);
    std::swap(journal_, aside.journal_);
  };
  exchange();
  try {
    fill();
  } catch (...) {
    exchange();
    throw;
  }
  exchange();
  Index* same = aside.indexes_.find([&](const Index& index) { return find_table(index.table.set_column()); });
  replace(std::move((same != nullptr ? *same : aside.indexes_.front()).table));
}

}  // namespace associon::storage
