#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>

#include "matcher/context.hpp"

namespace associon::matcher {

// A relation that a stratum reads but does not derive, with its net change since the stratum was last up to date.
struct Input {
  explicit Input(Relation& relation) : changes(relation), added(relation.width()), removed(relation.width()) {}

  bool changed() const { return !added.empty() || !removed.empty(); }

  storage::Changes changes;
  // Copies of the change, for as long as it is being routed.
  Relation added;
  Relation removed;
};
using Inputs = absl::flat_hash_map<const Relation*, std::unique_ptr<Input>>;

}  // namespace associon::matcher
