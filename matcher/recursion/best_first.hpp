#pragma once

#include <absl/container/flat_hash_map.h>

#include <limits>
#include <vector>

#include "matcher/boxes/output.hpp"
#include "matcher/recursion/preference.hpp"

namespace associon::matcher {

// Stores each key's best row if it beats what the relation has, and removes what it beats. `rows` is reduced to those
// stored; the result is those removed.
Table keep_best(const storage::Dictionary& dictionary, Best best, Relation& relation, Table& rows);

// Holds back the worse candidates of a monotone recursion, as Dijkstra's algorithm does, so that few rows are stored
// only to be beaten. It releases larger batches while that goes well, to give the workers something to share.
//
// Where values improve along a path, as for longest paths, the best candidate is the least likely to last, and taking
// it first can cost exponential work. Such a queue changes to *level order*: a key's level is how many steps it took
// to reach it first, and the lowest level settles before a higher one is released.
class BestQueue {
 public:
  BestQueue(const storage::Dictionary& dictionary, Preference::Column column);

  bool empty() const { return priorities_.empty(); }
  // Takes candidates, which plain rounds would have found in round `depth`, and leaves in their place those that are
  // next. Returns the least depth among these.
  std::uint64_t exchange(Table& rows, std::uint64_t depth);
  void report(std::uint64_t stored, std::uint64_t beaten);
  // From now on nothing is held back.
  void open() { open_ = true; }

 private:
  struct Worse {
    const storage::Dictionary* dictionary;
    Best best;
    bool operator()(Id a, Id b) const { return compare_best(*dictionary, best, a, b) > 0; }
  };
  struct Candidates {
    absl::InlinedVector<Id, 4> rows;  // laid end to end
    std::uint64_t depth = std::numeric_limits<std::uint64_t>::max();
  };

  void add(Row row, std::uint64_t depth);
  Id level_of(Row row);
  void change_to_level_order(std::uint32_t width);

  std::uint32_t column_;
  Worse worse_;
  absl::flat_hash_map<Id, Candidates> waiting_;  // by priority, which is the value or the level
  std::vector<Id> priorities_;                   // those keys, as a heap
  std::vector<Id> released_;
  std::uint64_t batch_;
  std::optional<Id> worst_released_;
  std::uint64_t overtaking_ = 0;  // of the last candidates, those better than that
  std::optional<Id> record_;      // the best value so far
  std::uint32_t records_ = 0;
  std::optional<Table> levels_;  // in level order: the rows, each with its level in place of its value
  std::uint64_t stored_ = 0;     // in level order
  bool open_ = false;
};

}  // namespace associon::matcher
