#include "matcher/boxes/column_index.hpp"

#include <algorithm>

#include "matcher/form/limit.hpp"
#include "matcher/form/unknowns.hpp"
#include "storage/set/set_builder.hpp"

namespace associon::matcher {
namespace {

constexpr std::uint64_t kFewRows = 16;
// Deeper parts are not indexed. That also ends a pattern which contains itself.
constexpr std::size_t kDeepest = 4;

// The unknowns of the pattern for one unknown.
struct Parts {
  Parts(const Clause& clause, Unknown whole) { add(clause, whole, {}); }

  std::vector<std::pair<Unknown, ColumnIndex::Path>> found;
  Bits needed;  // to build the tuple
  bool has_any = false;

 private:
  void add(const Clause& clause, Unknown unknown, ColumnIndex::Path path) {
    const auto pattern = std::ranges::find_if(clause.conditions, [&](const Literal* literal) {
      return std::holds_alternative<Unpack>(*literal) && std::get<Unpack>(*literal).whole == unknown;
    });
    if (!path.empty()) found.emplace_back(unknown, path);
    if (pattern == clause.conditions.end() || path.size() == kDeepest) return needed.add(unknown);
    const auto& unpack = std::get<Unpack>(**pattern);
    path.push_back(0);
    for (const Operand part : unpack.parts) {
      has_any = has_any || part.is_any();
      if (part.is_unknown() && !unpack.computes(part)) add(clause, part.value, path);
      ++path.back();
    }
  }
};

// What the other positive slots give, whole or in parts.
Bits given_by_others(const Clause& clause, std::size_t own) {
  Bits given;
  for (std::size_t number = 0; number < clause.slots.size(); ++number) {
    if (number == own || clause.slots[number].negated) continue;
    unknowns_of(clause.slots[number].columns).for_each([&](Unknown unknown) {
      given.add(unknown);
      for (const auto& [part, path] : Parts(clause, unknown).found) given.add(part);
    });
  }
  return given;
}

// Whether it lies between two limits that do not depend on its own slot, and are not both constant.
bool has_window(const Clause& clause, const Slot& slot, Unknown unknown) {
  bool above = false;
  bool below = false;
  bool moves = false;
  for (const Literal* condition : clause.conditions) {
    const std::optional<Limit> limit = limit_on(unknown, *condition);
    if (!limit || unknowns_of(*limit->value).meets(unknowns_of(slot.columns))) continue;
    above = above || limit->is_lower();
    below = below || limit->is_upper();
    moves = moves || (limit->op != Op::NotEqual && !unknowns_of(*limit->value).empty());
  }
  return above && below && moves;
}

}  // namespace

ColumnIndex::ColumnIndex(const storage::Dictionary& dictionary, Relation& relation, std::uint32_t column,
                         std::vector<Path> paths)
    : Observer(relation),
      dictionary_(dictionary),
      column_(column),
      paths_(std::move(paths)),
      rows_(static_cast<std::uint32_t>(paths_.size() + 1)) {
  ColumnIndex::on_insert(relation.table());
}

// Nothing if the value lacks a part.
void ColumnIndex::write_row(Id value, std::vector<Id>& rows) const {
  const std::size_t before = rows.size();
  for (const Path& path : paths_) {
    Id part = value;
    for (const std::size_t position : path) {
      if (storage::kind_of(part) != storage::Kind::Tuple || position >= dictionary_.parts(part).size())
        return rows.resize(before);
      part = dictionary_.parts(part)[position];
    }
    if (part == storage::kOm) return rows.resize(before);
    rows.push_back(part);
  }
  rows.push_back(value);
}

void ColumnIndex::on_insert(const Table& rows) {
  storage::SetBuilder values;
  rows.for_each_row([&](Row row) { values.add(row[column_]); });
  std::vector<Id> listed;
  storage::for_each_id(values.finish(), [&](Id value) { write_row(value, listed); });
  Table table(rows_.width());
  table.insert_rows(listed);
  rows_.absorb(std::move(table));
}

void index_columns(const storage::Dictionary& dictionary, Clause& clause, const Bits& given,
                   std::vector<std::unique_ptr<ColumnIndex>>& indexes) {
  if (clause.conditions.empty()) return;
  for (std::size_t number = 0, written = clause.slots.size(); number < written; ++number) {
    const Slot slot = clause.slots[number];
    if (slot.negated || slot.transient || slot.relation->partial() || slot.relation->size() < kFewRows) continue;
    const auto is_joined = [&](const Slot& other) {
      return &other != &clause.slots[number] && !other.negated &&
             unknowns_of(other.columns).meets(unknowns_of(slot.columns));
    };
    if (std::ranges::any_of(clause.slots, is_joined)) continue;
    const Bits known = given | given_by_others(clause, number);
    if (unknowns_of(slot.columns).meets(known)) continue;
    for (std::uint32_t column = 0; column < slot.columns.size(); ++column) {
      if (!slot.columns[column].is_unknown()) continue;
      const Parts parts(clause, slot.columns[column].value);
      if (!parts.has_any && parts.needed.within(known)) continue;
      std::vector<ColumnIndex::Path> paths;
      std::vector<Operand> columns;
      for (const auto& [part, path] : parts.found) {
        if (!known.has(part)) continue;
        paths.push_back(path);
        columns.push_back(Operand::unknown(part));
      }
      if (paths.empty() && (slot.columns.size() == 1 || !has_window(clause, slot, slot.columns[column].value)))
        continue;
      columns.push_back(slot.columns[column]);
      indexes.push_back(std::make_unique<ColumnIndex>(dictionary, *slot.relation, column, std::move(paths)));
      clause.slots.push_back({&indexes.back()->rows(), std::move(columns)});
    }
  }
}

}  // namespace associon::matcher
