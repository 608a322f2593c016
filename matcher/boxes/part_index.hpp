#pragma once

#include <memory>
#include <vector>

#include "matcher/plan/clause.hpp"

namespace associon::matcher {

// Leads from some parts of the tuples in a column to those tuples. It never forgets one, so it only proposes them: the
// slot and its pattern still decide.
class PartIndex final : public storage::Observer {
 public:
  using Path = std::vector<std::size_t>;  // to a part, through nested tuples

  PartIndex(const storage::Dictionary& dictionary, Relation& relation, std::uint32_t column, std::vector<Path> paths);

  // The part at each path, and then the tuple.
  Relation& rows() { return rows_; }

  void on_insert(const Table& rows) override;
  void on_erase(const Table&) override {}

 private:
  void write_row(Id tuple, std::vector<Id>& rows) const;

  const storage::Dictionary& dictionary_;
  std::uint32_t column_;
  std::vector<Path> paths_;
  Relation rows_;
};

// Gives the clause a slot on a new index for each large slot that only some parts of a tuple pattern tie to the other
// slots or to `given`. Without one, all of that slot would be tried for each binding.
void index_parts(const storage::Dictionary& dictionary, Clause& clause, const Bits& given,
                 std::vector<std::unique_ptr<PartIndex>>& indexes);

}  // namespace associon::matcher
