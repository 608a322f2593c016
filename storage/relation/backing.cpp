#include "storage/relation/backing.hpp"

#include <algorithm>
#include <cmath>

#include "storage/relation/relation.hpp"

namespace associon::storage {

double Backing::sharing(const Bits& columns) const {
  const auto size = static_cast<double>(record_.size);
  double least = size;
  double others = 1;
  columns.for_each([&](std::uint32_t column) {
    const double own = column < record_.sharing.size() ? record_.sharing[column] : std::sqrt(size);
    // Columns are seldom independent, so each but the most telling counts half.
    others *= std::sqrt(std::min(1.0, std::max(own, least) / size));
    least = std::min(least, own);
  });
  return std::max(1.0, least * others);
}

Backing::Route Backing::route(const Bits& columns) const {
  Route best;
  double best_rows = 0;
  for (std::uint32_t number = 0; number < record_.orders.size(); ++number) {
    const Order& order = record_.orders[number];
    Bits leading;
    std::uint32_t length = 0;
    // The last column is searched only if it is the only one.
    for (const std::size_t most = std::max<std::size_t>(order.size() - 1, 1);
         length < most && columns.has(order[length]); ++length)
      leading.add(order[length]);
    if (length == 0) continue;
    if (const double rows = sharing(leading); best.length == 0 || rows < best_rows) {
      best = {number, length};
      best_rows = rows;
    }
  }
  return best;
}

Backing::Prefix Backing::prefix(Route route, const Bits& columns, const Id* values) const {
  Prefix result{route.order};
  for (std::uint32_t i = 0; i < route.length; ++i) {
    std::uint32_t earlier = 0;
    for (std::uint32_t column = 0; column < record_.orders[route.order][i]; ++column)
      earlier += columns.has(column) ? 1 : 0;
    result.push_back(values[earlier]);
  }
  return result;
}

bool Backing::covers(Prefix prefix) const {
  for (; prefix.size() > 1; prefix.pop_back()) {
    if (read_.contains(prefix)) return true;
  }
  return false;
}

bool Backing::has_read(const Bits& columns, const Id* values) const {
  return covers(prefix(route(columns), columns, values));
}

bool Backing::prefers_whole(std::size_t searches) const {
  // One search costs about as much as 32 keys, or 2,000 rows of large images, read in bulk.
  const double image = record_.key.width() == 1      ? 8
                       : record_.sharing.size() == 2 ? std::clamp<double>(record_.sharing[0], 1, 64)
                                                     : 1;
  return record_.size <= 1024 ||
         static_cast<double>(read_.size() + searches) * 32 * image > static_cast<double>(record_.size);
}

// No stored row has a value that the disk lacks.
void Backing::read_prefix(Prefix prefix, Table& rows) const {
  const auto to_disk = [this](Id& id) {
    const std::optional<Id> stored = ids_.to_disk(id);
    id = stored.value_or(id);
    return stored.has_value();
  };
  RelationKey key = record_.key;
  if (to_disk(key.name) && std::all_of(prefix.begin() + 1, prefix.end(), to_disk))
    disk_.read(key, prefix.front(), Row(prefix).subspan(1), rows, guard_);
}

Table Backing::in_memory(Table rows) const {
  std::optional<Table> translated = ids_.to_memory(rows);
  return std::move(translated ? *translated : rows);
}

Table Backing::read(const Bits& columns, Row values) {
  const Route way = route(columns);
  Table rows(record_.key.width(), record_.orders[way.order].back());
  absl::flat_hash_set<Prefix> done;
  for (const std::size_t count = columns.count(); !values.empty(); values = values.subspan(count)) {
    const Prefix wanted = prefix(way, columns, values.data());
    if (!covers(wanted) && done.insert(wanted).second) read_prefix(wanted, rows);
  }
  rows = in_memory(std::move(rows));
  read_.insert(done.begin(), done.end());  // only now, since a read may throw
  return rows;
}

Backing::Whole Backing::read_whole() {
  const auto from_disk = [this] {
    Table rows(record_.key.width());
    read_prefix({0}, rows);
    return rows;
  };
  RelationKey key = record_.key;
  key.name = ids_.to_disk(key.name).value_or(kOm);
  Whole whole{Table(key.width()), disk_.shared_rows(key, [&] {
                auto rows = std::make_shared<Relation>(key.width());
                rows->absorb(from_disk());
                return rows;
              })};
  if (!whole.shared) {
    whole.own = in_memory(from_disk());
  } else if (std::optional<Table> translated = ids_.to_memory(whole.shared->table())) {
    whole = {std::move(*translated)};
  }
  read_ = {};
  return whole;
}

}  // namespace associon::storage
