#pragma once

#include <memory>
#include <optional>

#include "storage/relation/relation.hpp"
#include "storage/spill/row_set.hpp"
#include "storage/table/table_builder.hpp"

namespace associon::storage {

// Distinct rows: in `spilled` if they do not fit in memory, and otherwise in `table`.
struct Collected {
  std::uint64_t size() const { return spilled ? spilled->size() : table.size(); }
  void keep_absent(Relation& relation);
  // These leave it in no particular state.
  void add_to(Relation& relation);
  void remove_from(Relation& relation);
  void replace(Relation& relation) { spilled ? relation.replace(spilled) : relation.replace(std::move(table)); }

  Table table;
  SharedRows spilled;
};

// Gathers any number of rows. They make a table while that is within `room`, and are sorted in runs from then on.
class Collector {
 public:
  // Its room is a share of the budget. Without a spill there is no limit.
  Collector(std::uint32_t width, Spill* spill, const Guard& guard, std::size_t sharers = 1);
  Collector(std::uint32_t width, Spill& spill, std::uint64_t room);

  void add(Row rows);  // laid end to end
  void add(Table&& rows);
  Collected take();

 private:
  Collector(std::uint32_t width, Spill* spill, std::uint64_t room, const Guard& guard);
  void count(std::uint64_t rows);

  Spill* spill_;
  std::uint64_t room_;
  const Guard& guard_;
  Table table_;
  std::optional<TableBuilder> builder_;
  std::uint64_t weight_ = 0;  // at most, of those two
  std::optional<RunSorter> sorter_;
};

// Visits all rows in the order of the language, in batches laid end to end. It reads a large relation as a stream.
void for_each_sorted(Relation& relation, const Dictionary& dictionary, const Guard& guard,
                     absl::FunctionRef<void(Row rows)> visit);

}  // namespace associon::storage
