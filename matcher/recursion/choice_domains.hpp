#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <span>
#include <vector>

#include "matcher/context.hpp"

namespace associon::matcher {

absl::InlinedVector<Id, 8> project(Row row, std::span<const std::uint32_t> columns);

// Of the rows that a round offers, in order, keeps each that agrees with no row so far in any domain. Stored rows are
// all kept. The relations start empty.
class ChoiceDomains {
 public:
  ChoiceDomains(Context& context, std::span<const ChoiceDomain* const> choices);

  void admit(Relation& target, Table& rows);

 private:
  struct Domain {
    std::span<const std::uint32_t> columns;
    Table taken;
  };

  Context& context_;
  absl::flat_hash_map<const Relation*, std::vector<Domain>> domains_;
};

}  // namespace associon::matcher
