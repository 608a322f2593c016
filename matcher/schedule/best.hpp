#pragma once

#include <absl/container/btree_map.h>

#include <span>

#include "matcher/schedule/derivation.hpp"

// `least` and `greatest`.
namespace associon::matcher {

// Stores each key's best row if it beats what the relation has, and removes what it beats. `rows` is reduced to those
// stored; the result is those removed.
Table keep_best(const storage::Dictionary& dictionary, Best best, Relation& relation, Table& rows);

// What a recursion does with the best values that it reads from its own relations.
struct BestUse {
  // Better values only ever give better values, so any order of work has the same result.
  bool monotone = true;
  // If one goes anywhere but into a best term or a bound on its worse side: where.
  const Derivation* misuse = nullptr;
};
BestUse best_use(Context& context, std::span<const Derivation> recursion);

// Holds back the worse candidates of a monotone recursion, as Dijkstra's algorithm does, so that few values are stored
// only to be beaten. It releases larger batches while that goes well, to give the workers something to share.
class BestQueue {
 public:
  BestQueue(const storage::Dictionary& dictionary, Best best) : waiting_(Better{&dictionary, best}) {}

  bool empty() const { return waiting_.empty(); }
  // Takes the candidates and leaves in their place those that are next.
  void exchange(Table& rows);
  void report(std::uint64_t stored, std::uint64_t beaten);

 private:
  static constexpr std::size_t kSmallestBatch = 128;
  struct Better {
    const storage::Dictionary* dictionary;
    Best best;
    bool operator()(Id a, Id b) const;
  };

  absl::btree_map<Id, absl::InlinedVector<Id, 4>, Better> waiting_;  // whole rows, by value
  std::size_t batch_ = kSmallestBatch;
};

}  // namespace associon::matcher
