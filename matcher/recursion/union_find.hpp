#pragma once

#include "matcher/context.hpp"

namespace associon::matcher {

// A union-find for one round. `classes` has each element with the least of its class, and each of `rows` says that two
// elements are in one class. The rows become the elements whose least member is new, each with that.
void unite_classes(const storage::Dictionary& dictionary, Relation& classes, Table& rows);

}  // namespace associon::matcher
