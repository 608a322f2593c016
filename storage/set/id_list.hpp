#pragma once

#include <vector>

#include "storage/set/id_set.hpp"
#include "storage/set/run.hpp"

namespace associon::storage {

// A large set. Piece i, which is not empty and no list, holds the bases from fences[i] up to fences[i + 1]. The first
// fence is 0.
struct IdSet::List {
  List() = default;
  explicit List(Run blocks);

  std::size_t piece_of(std::uint32_t base) const;
  bool contains(Id id) const;
  template <bool Complement>
  std::size_t mask(Run blocks, Block* out) const;

  std::size_t unite(Run blocks);
  // Unless `other` is const, its pieces are freed as they are used up; it is then good only for deleting.
  template <class Source>
  std::size_t unite_list(Source& other);
  std::size_t subtract(Run blocks);

  std::vector<std::uint32_t> fences;
  std::vector<IdSet> pieces;
  std::size_t members = 0;

 private:
  // Calls visit(piece number, the blocks that belong to it).
  template <class Visit>
  void distribute(Run blocks, Visit&& visit) const;
  void append(IdSet piece);
  // Restores the invariant after pieces have become empty or lists.
  void flatten();
};

}  // namespace associon::storage
