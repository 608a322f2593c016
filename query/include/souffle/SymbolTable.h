#pragma once

#include "../associon/souffle_tables.hpp"
#include "RamTypes.h"

namespace souffle {

// A class and not an alias, because users declare it ahead.
class SymbolTable : public associon::SouffleSymbols<RamDomain> {};

}  // namespace souffle
