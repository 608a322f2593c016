#pragma once

#include <absl/container/btree_map.h>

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
class BestQueue {
 public:
  BestQueue(const storage::Dictionary& dictionary, Preference::Column column);

  bool empty() const { return waiting_.empty(); }
  // Takes candidates, which plain rounds would have found in round `depth`, and leaves in their place those that are
  // next. Returns the least depth among these.
  std::uint64_t exchange(Table& rows, std::uint64_t depth);
  void report(std::uint64_t stored, std::uint64_t beaten);
  // From now on nothing is held back.
  void open() { open_ = true; }

 private:
  struct Better {
    const storage::Dictionary* dictionary;
    Best best;
    bool operator()(Id a, Id b) const { return compare_best(*dictionary, best, a, b) < 0; }
  };
  struct Candidates {
    absl::InlinedVector<Id, 4> rows;  // laid end to end
    std::uint64_t depth = std::numeric_limits<std::uint64_t>::max();
  };

  std::uint32_t column_;
  absl::btree_map<Id, Candidates, Better> waiting_;  // by value
  std::vector<Id> released_;
  std::uint64_t batch_;
  std::optional<Id> worst_released_;
  std::uint64_t overtaking_ = 0;  // of the last candidates, those better than that
  bool open_ = false;
};

}  // namespace associon::matcher
