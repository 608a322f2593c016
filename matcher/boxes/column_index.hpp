#pragma once

#include <memory>
#include <vector>

#include "matcher/plan/clause.hpp"

namespace associon::matcher {

// The values of a column, by some of their parts if they are tuples. It never forgets one, so it only proposes them:
// the slot and the conditions still decide.
class ColumnIndex final : public storage::Observer {
 public:
  using Path = std::vector<std::size_t>;  // to a part, through nested tuples

  ColumnIndex(const storage::Dictionary& dictionary, Relation& relation, std::uint32_t column, std::vector<Path> paths);

  // The part at each path, and then the value.
  Relation& rows() { return rows_; }

  void on_insert(const Table& rows) override;
  void on_erase(const Table&) override {}

 private:
  void write_row(Id value, std::vector<Id>& rows) const;

  const storage::Dictionary& dictionary_;
  std::uint32_t column_;
  std::vector<Path> paths_;
  Relation rows_;
};

// Gives the clause a slot on a new index for each large slot that is tied to the other slots and to `given` only by
// parts of a tuple pattern, or by a window of two comparisons. Without one, all of that slot would be tried for each
// binding.
void index_columns(const storage::Dictionary& dictionary, Clause& clause, const Bits& given,
                   std::vector<std::unique_ptr<ColumnIndex>>& indexes);

}  // namespace associon::matcher
