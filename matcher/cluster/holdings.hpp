#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <optional>

#include "matcher/cluster/shipment.hpp"
#include "matcher/context.hpp"

namespace associon::matcher::cluster {

// What one peer has of a relation. All but the name and the rows is the same at every peer.
struct Holding {
  // Whether a term on it has the unknown in the column that it is split by.
  bool is_split_by(const std::vector<Operand>& columns, std::optional<Unknown> pivot) const {
    return pivot && placement.is_split() && columns[placement.column] == Operand::unknown(*pivot);
  }

  Id name;
  Relation& rows;
  Placement placement;
  std::uint64_t total = 0;  // at all peers, when last counted
  Best best = Best::No;
  bool growing = false;  // whether it depends on the recursion in hand
};

// The scratch relations of one peer, which terms name, and what it needs to fill and move them.
class Holdings {
 public:
  Holdings(storage::Store& store, Settings settings, Courier& own, Thresholds agreed)
      : context(store, std::move(settings)), courier(own), thresholds(agreed) {}

  Holding& make(std::uint32_t width);  // empty
  void drop(const Holding& holding);
  Holding& of(const Term& term) const { return *by_name_.at(term.name.value); }
  Shipment shipment() { return {courier, thresholds, context.guard()}; }

  // All peers call these together. The first adds the rows, of which each peer has some, where they belong.
  void deliver(const Table& rows, Holding& holding);
  void recount(Holding& holding);
  // Gives back the indexes of a relation whose next reader may want others, or none.
  static void shed_indexes(Holding& holding);

  Context context;
  Courier& courier;
  const Thresholds thresholds;

 private:
  absl::flat_hash_map<Id, std::unique_ptr<Holding>> by_name_;
  std::size_t made_ = 0;
};

}  // namespace associon::matcher::cluster
