#pragma once

#include "storage/table/table.hpp"

namespace associon::storage {

// Adds the rows of `from` to `into`, which has another set column.
void transpose(const Table& from, Table& into);

}  // namespace associon::storage
