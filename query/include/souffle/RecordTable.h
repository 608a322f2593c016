#pragma once

#include "../associon/souffle_tables.hpp"
#include "RamTypes.h"

namespace souffle {

class RecordTable : public associon::SouffleRecords<RamDomain> {};

inline RamDomain pack(RecordTable& table, std::initializer_list<RamDomain> fields) { return table.pack(fields); }

template <std::size_t Count>
RamDomain pack(RecordTable& table, const Tuple<RamDomain, Count>& fields) {
  return table.pack(fields.data(), Count);
}

}  // namespace souffle
