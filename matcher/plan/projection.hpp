#pragma once

#include "matcher/context.hpp"

namespace associon::matcher {

// A table from some columns of a relation to the values of one more, whatever the rest hold: a level of the trie that a
// worst-case optimal join walks. It may have values that are gone, so the relation itself has to be asked afterwards.
// It lasts until the relation, which is not partial, next changes. Any thread may call this.
const Table& projection_of(Relation& relation, const Bits& key, std::uint32_t set_column);
bool has_projection(const Relation& relation, const Bits& key, std::uint32_t set_column);

}  // namespace associon::matcher
