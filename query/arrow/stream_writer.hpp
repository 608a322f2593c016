#pragma once

#include <associon/table.hpp>
#include <span>
#include <string>

#include "storage/files/format.hpp"
#include "storage/value/dictionary.hpp"

namespace associon::query::arrow {

Table::Holds classify(const storage::RowBatch& rows, std::size_t column, const storage::Dictionary& dictionary);

// Makes `stream` a stream of one batch, which owns all its memory.
void write_stream(const storage::RowBatch& rows, std::span<const std::string> names,
                  const storage::Dictionary& dictionary, ArrowArrayStream& stream);

}  // namespace associon::query::arrow
